//! `approxmm completions` and `approxmm man`

use anyhow::Result;
use clap::Command;
use clap_mangen::Man;

use super::files;
use super::verdict::Verdict;

fn print(content: &[u8]) -> Result<Verdict> {
    files::finish(files::open_one(files::standard())?, content, Verdict::Done)
}

pub fn print_completions(mut command: Command, shell: clap_complete::Shell) -> Result<Verdict> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "approxmm", &mut script);
    print(&script)
}

/// One page for the whole tool, with a section for each subcommand that takes matrices.
pub fn print_man_page(command: Command) -> Result<Verdict> {
    let (command, mut page) = (command.disable_help_subcommand(true), Vec::new());
    let whole = Man::new(command.clone());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    whole.render_options_section(&mut page)?;
    page.extend(preformatted(&command).bytes());
    for subcommand in command.get_subcommands().filter(|it| it.get_after_help().is_some()) {
        let (name, mut part) = (subcommand.get_name(), Vec::new());
        let without_suffixed = subcommand.clone().mut_args(|flag| {
            let suffixed = flag.is_hide_short_help_set();
            flag.hide(suffixed)
        });
        let man = Man::new(without_suffixed.bin_name(format!("approxmm {name}")));
        man.render_description_section(&mut part)?;
        man.render_synopsis_section(&mut part)?;
        man.render_options_section(&mut part)?;
        let part = String::from_utf8(part)?.replace(".SH DESCRIPTION\n", "").replace(".SH ", ".SS ");
        page.extend(
            format!(".SH \"APPROXMM {}\"\n{part}{}", name.to_uppercase(), preformatted(subcommand)).bytes(),
        );
    }
    print(&page)
}

/// The text after a command's help, with its lines kept as they are.
fn preformatted(command: &Command) -> String {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    format!(".PP\n.nf\n{}\n.fi\n", text.replace('-', "\\-"))
}
