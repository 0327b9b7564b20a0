//! The operands on the command line, and the flags that say how to read tables.

use std::path::{Path, PathBuf};

use anyhow::Result;
use approxmm::io::{self, ReadOptions};
use approxmm::{Matrix, Spelling};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint, value_parser};

use super::arguments::Shared;
use super::console::Console;
use super::gaps::GapFlags;
use super::kernel::KernelFlags;
use super::process;

pub const A_HELP: &str = "The m×n matrix: a path, a pipe, - for standard input, or FILE:NAME for one array, sheet or column of vectors";
pub const B_HELP: &str = "The n×p matrix, given in the same way";

#[derive(Args)]
pub struct Operands {
    #[arg(help = A_HELP, value_hint = ValueHint::FilePath)]
    a: PathBuf,
    #[arg(help = B_HELP, value_hint = ValueHint::FilePath, required_unless_present = "kernel")]
    b: Option<PathBuf>,
    /// Only so that it can be refused with a hint.
    #[arg(hide = true)]
    third: Option<PathBuf>,
}

/// What a third file was probably meant for.
pub enum Third {
    /// Unless it exists: then it may well be an input, which `-o` would overwrite.
    Output,
    Product,
}

impl Operands {
    pub fn refuse_a_third(&self, meant: Third) -> Result<()> {
        let Some(path) = &self.third else { return Ok(()) };
        let third = path.display();
        let hint = match meant {
            Third::Product => format!("did you mean --product {third}?"),
            Third::Output if path.is_file() => {
                "multiply two matrices at a time; for the result, give -o the name of a new file".into()
            }
            Third::Output => format!("did you mean -o {third}?"),
        };
        anyhow::bail!("{third}: only the two files A and B stand alone\nhint: {hint}")
    }

    pub fn require_b(&self) -> Result<()> {
        let hint = "add the file of weights, with a row for each point; only multiply --factors does without";
        anyhow::ensure!(self.b.is_some(), "there is no B to multiply the kernel by\nhint: {hint}");
        Ok(())
    }

    pub fn paths(&self) -> Vec<&Path> {
        [&self.a].into_iter().chain(&self.b).map(PathBuf::as_path).collect()
    }
}

const HEADING: &str = "Tables (guessed unless given; add -a or -b for one file, as in --header-a)";

/// The flags for `FILES` text files: A, B and perhaps C. Each comes plain and with a suffix.
pub struct Reading<const FILES: usize = 2> {
    options: [ReadOptions; FILES],
    ignore_names: bool,
    kernel: KernelFlags,
    pub gaps: GapFlags,
    /// The flags as they were typed.
    pub words: Vec<String>,
}

const SUFFIXES: [&str; 3] = ["-a", "-b", "-c"];

fn flags() -> [Arg; 11] {
    let flag = |name: &'static str, value: &'static str, help: &'static str| {
        Arg::new(name).value_name(value).help(help)
    };
    let yes_or_no = || PossibleValuesParser::new(["yes", "no"]).map(|answer| answer == "yes");
    [
        flag("delimiter", "CHAR", "What separates fields: a character, tab or space").value_parser(character),
        flag("decimal", "CHAR", "The decimal mark: . or ,").value_parser(character),
        flag("percentages", "yes|no", "Whether 12.5% is read as 0.125").value_parser(yes_or_no()),
        flag("header", "yes|no", "Whether the first row names the columns").value_parser(yes_or_no()),
        flag("row-names", "yes|no", "Whether the first column names the rows").value_parser(yes_or_no()),
        flag("skip-rows", "N", "Lines to skip at the top").value_parser(value_parser!(usize)),
        flag("skip-footer", "N", "Lines to skip at the end, such as totals")
            .value_parser(value_parser!(usize)),
        flag("encoding", "NAME", "The encoding, such as windows-1250 or shift_jis"),
        flag("comment", "TEXT", "What starts a comment line, in place of #, % and //; '' for none"),
        flag("columns", "LIST", "The columns to read: names, places from 1 and ranges, as in age,3,5-")
            .allow_hyphen_values(true),
        flag("drop-columns", "LIST", "The columns to leave out, listed in the same way")
            .allow_hyphen_values(true),
    ]
}

fn character(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" | "whitespace" => Ok(' '),
        "comma" => Ok(','),
        "semicolon" => Ok(';'),
        "point" | "dot" => Ok('.'),
        _ => text.parse().map_err(|_| "expected one character, or tab, space, comma, semicolon or point"),
    }
}

impl<const FILES: usize> Args for Reading<FILES> {
    fn augment_args(command: Command) -> Command {
        let variants = flags().into_iter().flat_map(|flag| {
            let name = flag.get_id().to_string();
            let flag = flag.long(&name).hide_possible_values(true).help_heading(HEADING);
            let for_one = SUFFIXES.into_iter().take(FILES).map(|suffix| {
                let (name, help) =
                    (format!("{name}{suffix}"), format!("--{name} for {} only", suffix[1..].to_uppercase()));
                flag.clone().id(&name).long(&name).help(help).hide_short_help(true).hide_long_help(true)
            });
            Vec::from_iter([flag.clone()].into_iter().chain(for_one))
        });
        let ignore =
            Arg::new("ignore-names").long("ignore-names").action(ArgAction::SetTrue).help_heading(HEADING);
        let command = GapFlags::augment_args(
            command
                .args(variants)
                .arg(ignore.help("Match rows and columns by position, whatever their names")),
        );
        KernelFlags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const FILES: usize> FromArgMatches for Reading<FILES> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        fn value<T: Clone + Send + Sync + 'static>(
            matches: &ArgMatches,
            name: &str,
            file: usize,
        ) -> Option<T> {
            matches.get_one(&format!("{name}{}", SUFFIXES[file])).or(matches.get_one(name)).cloned()
        }
        let gaps = GapFlags::from_arg_matches(matches)?;
        let options = std::array::from_fn(|file| {
            ReadOptions::new()
                .allow_gaps(gaps.allow_gaps())
                .na_values(&gaps.na_values)
                .delimiter(value::<char>(matches, "delimiter", file))
                .decimal(value::<char>(matches, "decimal", file))
                .percentages(value::<bool>(matches, "percentages", file))
                .header(value::<bool>(matches, "header", file))
                .row_names(value::<bool>(matches, "row-names", file))
                .skip_rows(value::<usize>(matches, "skip-rows", file))
                .skip_footer(value::<usize>(matches, "skip-footer", file))
                .encoding(value::<String>(matches, "encoding", file))
                .comment(value::<String>(matches, "comment", file))
                .columns(value::<String>(matches, "columns", file))
                .drop_columns(value::<String>(matches, "drop-columns", file))
        });
        let (ignore_names, flags) = (matches.get_flag("ignore-names"), flags());
        let is_ours =
            |id: &&clap::Id| flags.iter().any(|flag| id.as_str().starts_with(flag.get_id().as_str()));
        let typed =
            |id: &clap::Id| Some(format!("--{id}={}", matches.get_raw(id.as_str())?.next()?.display()));
        let mut words = Vec::from_iter(matches.ids().filter(is_ours).filter_map(typed));
        words.extend(ignore_names.then(|| "--ignore-names".into()));
        let kernel = KernelFlags::from_arg_matches(matches)?;
        words.extend(kernel.words().chain(gaps.words()));
        Ok(Self { options, ignore_names, kernel, gaps, words })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|fresh| *self = fresh)
    }
}

impl<const FILES: usize> Reading<FILES> {
    /// Only a kernel may leave out the second of the `paths`.
    pub fn operands(
        &self,
        paths: &[&Path],
        shared: &Shared,
        console: &Console,
    ) -> Result<[Matrix<'static>; 2]> {
        self.options.iter().try_for_each(ReadOptions::check)?;
        self.kernel.require_one_reader(paths)?;
        console.show("reading the files");
        paths.iter().copied().chain(self.kernel.points.as_deref()).for_each(process::watch_input);
        let turned = |matrix: Matrix<'static>, transpose| {
            self.prepared(if transpose { matrix.t() } else { matrix }, console)
        };
        let read_as_a = |path: &Path| Ok(turned(io::read(path, &self.options[0])?, shared.transpose_a));
        let given = match paths {
            [a, b] => {
                let (a, b) = io::read_operands((a, &self.options[0]), (b, &self.options[1]))?;
                (turned(a, shared.transpose_a), Some(turned(b, shared.transpose_b)))
            }
            _ => (read_as_a(paths[0])?, None),
        };
        self.kernel.applied(given, read_as_a)
    }

    /// Reads the last of the files. NaN or infinity in it is for the judge to find.
    pub fn product(&self, path: &Path, console: &Console) -> Result<Matrix<'static>> {
        process::watch_input(path);
        let options = self.options[FILES - 1].clone().allow_non_finite(true).na_values([""; 0]);
        let product = io::read(path, &options).map_err(|error| error.spelled(Spelling::for_file::<'c'>()))?;
        Ok(self.prepared(product, console))
    }

    /// Notes go out at once, since a wrong guess often explains the error that comes next.
    fn prepared(&self, matrix: Matrix<'static>, console: &Console) -> Matrix<'static> {
        console.notes(matrix.notes());
        if self.ignore_names { matrix.by_position() } else { matrix }
    }
}
