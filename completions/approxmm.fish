# Print an optspec for argparse to handle cmd's options that are independent of any subcommand.
function __fish_approxmm_global_optspecs
    string join \n transpose-a transpose-b measure= abs-tol= failure-probability= dtype= seed= threads= q/quiet h/help V/version
end

function __fish_approxmm_needs_command
    # Figure out if the current invocation already has a command.
    set -l cmd (commandline -opc)
    set -e cmd[1]
    argparse -s (__fish_approxmm_global_optspecs) -- $cmd 2>/dev/null
    or return
    if set -q argv[1]
        # Also print the command, so this can be used to figure out what it is.
        echo $argv[1]
        return 1
    end
    return 0
end

function __fish_approxmm_using_subcommand
    set -l cmd (__fish_approxmm_needs_command)
    test -z "$cmd"
    and return 1
    contains -- $cmd[1] $argv
end

complete -c approxmm -n "__fish_approxmm_needs_command" -l measure -d 'What entry (i, j) is, between row i of A and column j of B: dot, cosine, covariance, correlation, spearman, euclidean [default: dot]' -r -f -a "dot\t'Their inner product'
cosine\t'The cosine of their angle'
covariance\t'Their covariance, divided by n - 1'
correlation\t'Pearson\'s correlation; pearson is another name for it'
spearman\t'The correlation of their ranks; ties share their mean rank'
euclidean\t'The distance between them'"
complete -c approxmm -n "__fish_approxmm_needs_command" -l abs-tol -d 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough' -r
complete -c approxmm -n "__fish_approxmm_needs_command" -l failure-probability -d 'Chance that the reported interval misses the true error [default: 1e-6]' -r
complete -c approxmm -n "__fish_approxmm_needs_command" -l dtype -d 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]' -r -f -a "f32\t'32-bit floats'
f64\t'64-bit floats'"
complete -c approxmm -n "__fish_approxmm_needs_command" -l seed -d 'Seed of every random choice' -r
complete -c approxmm -n "__fish_approxmm_needs_command" -l threads -d 'Number of threads; results do not depend on it [default: all cores, up to OMP_NUM_THREADS]' -r
complete -c approxmm -n "__fish_approxmm_needs_command" -l transpose-a -d 'Use the transpose of A'
complete -c approxmm -n "__fish_approxmm_needs_command" -l transpose-b -d 'Use the transpose of B'
complete -c approxmm -n "__fish_approxmm_needs_command" -s q -l quiet -d 'Print no notes or progress; the report still has the notes'
complete -c approxmm -n "__fish_approxmm_needs_command" -s h -l help -d 'Print help'
complete -c approxmm -n "__fish_approxmm_needs_command" -s V -l version -d 'Print version'
complete -c approxmm -n "__fish_approxmm_needs_command" -f -a "multiply" -d 'Write an approximate product, and report its error'
complete -c approxmm -n "__fish_approxmm_needs_command" -f -a "select" -d 'Choose the terms and weights that stand in for the product'
complete -c approxmm -n "__fish_approxmm_needs_command" -f -a "error-bound" -d 'Report the error of an approximation without writing it'
complete -c approxmm -n "__fish_approxmm_needs_command" -f -a "compare" -d 'Find out which method and k suit the data'
complete -c approxmm -n "__fish_approxmm_needs_command" -f -a "completions" -d 'Print a completion script for a shell'
complete -c approxmm -n "__fish_approxmm_needs_command" -f -a "man" -d 'Print the man page'
complete -c approxmm -n "__fish_approxmm_needs_command" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -s k -l k -l rank -d 'The rank, or the number of terms to keep (term i is column i of A times row i of B)' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l tol -d 'Budget for the relative error ‖AB − C‖/‖AB‖, as 0.05 or 5%; with --k it is a gate' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -s w -l weights -d 'How to weight chosen terms [default: optimal; importance for that method]' -r -f -a "optimal\t'The weights of least error (Theorem 1)'
nonnegative\t'The weights of least error among those that are not negative'
importance\t'1/(k p), with p proportional to the term\'s norm'
uniform\t'n/k'
power\t'The paper\'s printed 1/sqrt(k T), which does not scale with the data'
none\t'All 1'"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l selection -d 'Apply the terms and weights that `select` wrote, as JSON or CSV' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l top -d 'Keep only the K best entries of each row, exactly; ties go to the lower column' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l threshold -d 'Keep only the entries of at least T, exactly; of the smallest, those of at most T' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l keep -d 'Which entries --top and --threshold keep [default: largest; smallest for a distance]' -r -f -a "largest\t'The largest, or those of at least the threshold'
smallest\t'The smallest, or those of at most the threshold'
absolute\t'The largest in magnitude, with their signs'"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -s o -l output -d 'Write the product here: .npy, .csv, .tsv or .mtx, perhaps followed by .gz; .npz if it is sparse; .parquet for kept pairs' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l factors -d 'Write the factors `left` (m×k) and `right` (k×p) here; alone, it never forms the product' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l format -d 'Format of the product, whatever the extension' -r -f -a "npy\t'NumPy\'s binary format'
csv\t'Comma-separated text'
tsv\t'Tab-separated text'
mtx\t'Matrix Market; sparse for the largest entries, and the exact product of sparse inputs'
npz\t'SciPy\'s compressed rows, for the largest entries and any product of sparse inputs'
parquet\t'The largest entries as a table of pairs, by name where there are names'"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l report -d 'Write the report here as JSON; - gives JSON on a terminal too' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l delimiter -d 'What separates fields: a character, tab or space' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l delimiter-a -d '--delimiter for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l delimiter-b -d '--delimiter for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l decimal -d 'The decimal mark: . or ,' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l decimal-a -d '--decimal for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l decimal-b -d '--decimal for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l percentages -d 'Whether 12.5% is read as 0.125' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l percentages-a -d '--percentages for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l percentages-b -d '--percentages for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l header -d 'Whether the first row names the columns' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l header-a -d '--header for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l header-b -d '--header for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l row-names -d 'Whether the first column names the rows' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l row-names-a -d '--row-names for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l row-names-b -d '--row-names for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l skip-rows -d 'Lines to skip at the top' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l skip-rows-a -d '--skip-rows for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l skip-rows-b -d '--skip-rows for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l skip-footer -d 'Lines to skip at the end, such as totals' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l skip-footer-a -d '--skip-footer for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l skip-footer-b -d '--skip-footer for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l encoding -d 'The encoding, such as windows-1250 or shift_jis' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l encoding-a -d '--encoding for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l encoding-b -d '--encoding for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l comment -d 'What starts a comment line, in place of #, % and //; \'\' for none' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l comment-a -d '--comment for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l comment-b -d '--comment for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l columns -d 'The columns to read: names, places from 1 and ranges, as in age,3,5-' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l columns-a -d '--columns for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l columns-b -d '--columns for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l drop-columns -d 'The columns to leave out, listed in the same way' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l drop-columns-a -d '--drop-columns for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l drop-columns-b -d '--drop-columns for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l missing -d 'What to do with NaN, NA and empty cells [default: error]' -r -f -a "error\t'Refuse it'
zero\t'Take it as 0'
mean\t'Take the mean of its column of A, or of its row of B'
pairwise\t'Give each entry of a covariance, correlation or distance the terms that both its lines have'"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l min-pairs -d 'With --missing pairwise, an entry from fewer terms is NaN [default: 2, or 1 for a distance]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l na-values -d 'Further spellings of a missing value, as in -999,absent' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l kernel -d 'Take A\'s rows as points, and multiply by this function of their distances' -r -f -a "gaussian\t'exp(-r²/2)'
matern12\t'exp(-r)'
matern32\t'(1 + s) exp(-s), with s = √3 r'
matern52\t'(1 + s + s²/3) exp(-s), with s = √5 r'
cauchy\t'1/(1 + r²)'"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l length-scale -d 'The unit of distance: one number, or one for each coordinate, as in 0.2,0.3,0.4' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l points -d 'The points of the kernel\'s columns [default: those of A]' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -s m -l method -d 'How to approximate [default: auto]' -r -f -a "auto\t'With a tolerance, the quickest certified route; with k, the lowest error at that rank'
greedy\t'The k terms of largest norm'
uniform\t'k distinct terms, uniformly at random'
power\t'k distinct terms, drawn in proportion to their squared norms'
determinantal\t'k terms with probability proportional to the determinant of their Gram matrix'
metropolis\t'The determinantal law by Metropolis-Hastings with power proposals'
importance\t'k draws with replacement in proportion to the terms\' norms; unbiased'
pivoted\t'Terms from a randomly pivoted Cholesky factorisation of the terms\' Gram matrix'
forward\t'The terms that cut the error most, added in turn'
jl\t'Gaussian projection of the inner dimension; unbiased'
countsketch\t'Sparse sign sketch of the inner dimension; unbiased'
lowrank\t'Randomised low-rank factorisation of the product'
single\t'The full product, computed in f32'
exact\t'The full product, computed in f64, or in integers where that is exact'
int16\t'The full product, from operands rounded to 16-bit integers'
int8\t'The full product, from operands rounded to 8-bit integers'"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l measure -d 'What entry (i, j) is, between row i of A and column j of B: dot, cosine, covariance, correlation, spearman, euclidean [default: dot]' -r -f -a "dot\t'Their inner product'
cosine\t'The cosine of their angle'
covariance\t'Their covariance, divided by n - 1'
correlation\t'Pearson\'s correlation; pearson is another name for it'
spearman\t'The correlation of their ranks; ties share their mean rank'
euclidean\t'The distance between them'"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l abs-tol -d 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l failure-probability -d 'Chance that the reported interval misses the true error [default: 1e-6]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l dtype -d 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]' -r -f -a "f32\t'32-bit floats'
f64\t'64-bit floats'"
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l seed -d 'Seed of every random choice' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l threads -d 'Number of threads; results do not depend on it [default: all cores, up to OMP_NUM_THREADS]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l per-row -d 'Hold every row of the product to the budget, each against its own size'
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l skip-diagonal -d 'With --top or --threshold, leave out each entry (i, i)'
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l unique-pairs -d 'For a matrix against itself: no diagonal, and each kept pair once, with row < column'
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l labels -d 'Put A\'s row names and B\'s column names on a CSV or TSV product'
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l ignore-names -d 'Match rows and columns by position, whatever their names'
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l transpose-a -d 'Use the transpose of A'
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -l transpose-b -d 'Use the transpose of B'
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -s q -l quiet -d 'Print no notes or progress; the report still has the notes'
complete -c approxmm -n "__fish_approxmm_using_subcommand multiply" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l tol -d 'Budget for the relative error ‖AB − C‖/‖AB‖, as 0.05 or 5%; with --k it is a gate' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -s w -l weights -d 'How to weight chosen terms [default: optimal; importance for that method]' -r -f -a "optimal\t'The weights of least error (Theorem 1)'
nonnegative\t'The weights of least error among those that are not negative'
importance\t'1/(k p), with p proportional to the term\'s norm'
uniform\t'n/k'
power\t'The paper\'s printed 1/sqrt(k T), which does not scale with the data'
none\t'All 1'"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -s o -l output -d 'Write the selection here; the report still goes to standard output' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l format -d 'What to write [default: csv if -o ends in .csv, else json]' -r -f -a "json\t'The report'
csv\t'A row for each term; without -o, the report ends standard error'"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l report -d 'Write the report here as JSON; - gives JSON on a terminal too' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l delimiter -d 'What separates fields: a character, tab or space' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l delimiter-a -d '--delimiter for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l delimiter-b -d '--delimiter for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l decimal -d 'The decimal mark: . or ,' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l decimal-a -d '--decimal for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l decimal-b -d '--decimal for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l percentages -d 'Whether 12.5% is read as 0.125' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l percentages-a -d '--percentages for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l percentages-b -d '--percentages for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l header -d 'Whether the first row names the columns' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l header-a -d '--header for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l header-b -d '--header for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l row-names -d 'Whether the first column names the rows' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l row-names-a -d '--row-names for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l row-names-b -d '--row-names for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l skip-rows -d 'Lines to skip at the top' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l skip-rows-a -d '--skip-rows for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l skip-rows-b -d '--skip-rows for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l skip-footer -d 'Lines to skip at the end, such as totals' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l skip-footer-a -d '--skip-footer for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l skip-footer-b -d '--skip-footer for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l encoding -d 'The encoding, such as windows-1250 or shift_jis' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l encoding-a -d '--encoding for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l encoding-b -d '--encoding for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l comment -d 'What starts a comment line, in place of #, % and //; \'\' for none' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l comment-a -d '--comment for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l comment-b -d '--comment for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l columns -d 'The columns to read: names, places from 1 and ranges, as in age,3,5-' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l columns-a -d '--columns for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l columns-b -d '--columns for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l drop-columns -d 'The columns to leave out, listed in the same way' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l drop-columns-a -d '--drop-columns for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l drop-columns-b -d '--drop-columns for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l missing -d 'What to do with NaN, NA and empty cells [default: error]' -r -f -a "error\t'Refuse it'
zero\t'Take it as 0'
mean\t'Take the mean of its column of A, or of its row of B'
pairwise\t'Give each entry of a covariance, correlation or distance the terms that both its lines have'"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l min-pairs -d 'With --missing pairwise, an entry from fewer terms is NaN [default: 2, or 1 for a distance]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l na-values -d 'Further spellings of a missing value, as in -999,absent' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l kernel -d 'Take A\'s rows as points, and multiply by this function of their distances' -r -f -a "gaussian\t'exp(-r²/2)'
matern12\t'exp(-r)'
matern32\t'(1 + s) exp(-s), with s = √3 r'
matern52\t'(1 + s + s²/3) exp(-s), with s = √5 r'
cauchy\t'1/(1 + r²)'"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l length-scale -d 'The unit of distance: one number, or one for each coordinate, as in 0.2,0.3,0.4' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l points -d 'The points of the kernel\'s columns [default: those of A]' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -s m -l method -d 'How to pick terms [default: forward]' -r -f -a "greedy\t'The k terms of largest norm'
uniform\t'k distinct terms, uniformly at random'
power\t'k distinct terms, drawn in proportion to their squared norms'
determinantal\t'k terms with probability proportional to the determinant of their Gram matrix'
metropolis\t'The determinantal law by Metropolis-Hastings with power proposals'
importance\t'k draws with replacement in proportion to the terms\' norms; unbiased'
pivoted\t'Terms from a randomly pivoted Cholesky factorisation of the terms\' Gram matrix'
forward\t'The terms that cut the error most, added in turn'"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -s k -l k -l rank -d 'Number of terms to keep' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l measure -d 'What entry (i, j) is, between row i of A and column j of B: dot, cosine, covariance, correlation, spearman, euclidean [default: dot]' -r -f -a "dot\t'Their inner product'
cosine\t'The cosine of their angle'
covariance\t'Their covariance, divided by n - 1'
correlation\t'Pearson\'s correlation; pearson is another name for it'
spearman\t'The correlation of their ranks; ties share their mean rank'
euclidean\t'The distance between them'"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l abs-tol -d 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l failure-probability -d 'Chance that the reported interval misses the true error [default: 1e-6]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l dtype -d 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]' -r -f -a "f32\t'32-bit floats'
f64\t'64-bit floats'"
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l seed -d 'Seed of every random choice' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l threads -d 'Number of threads; results do not depend on it [default: all cores, up to OMP_NUM_THREADS]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l per-row -d 'Hold every row of the product to the budget, each against its own size'
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l ignore-names -d 'Match rows and columns by position, whatever their names'
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l transpose-a -d 'Use the transpose of A'
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -l transpose-b -d 'Use the transpose of B'
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -s q -l quiet -d 'Print no notes or progress; the report still has the notes'
complete -c approxmm -n "__fish_approxmm_using_subcommand select" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -s k -l k -l rank -d 'The rank, or the number of terms to keep (term i is column i of A times row i of B)' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l tol -d 'Budget for the relative error ‖AB − C‖/‖AB‖, as 0.05 or 5%; with --k it is a gate' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -s w -l weights -d 'How to weight chosen terms [default: optimal; importance for that method]' -r -f -a "optimal\t'The weights of least error (Theorem 1)'
nonnegative\t'The weights of least error among those that are not negative'
importance\t'1/(k p), with p proportional to the term\'s norm'
uniform\t'n/k'
power\t'The paper\'s printed 1/sqrt(k T), which does not scale with the data'
none\t'All 1'"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l product -d 'Judge this m×p matrix; text flags for it alone end in -c' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l rtol -d 'With --product: every entry must have |C − AB| ≤ T + R·|AB|, as in numpy.allclose' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l atol -d 'The T of --rtol; either alone sets the other to 0' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l report -d 'Write the report here as JSON; - gives JSON on a terminal too' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l delimiter -d 'What separates fields: a character, tab or space' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l delimiter-a -d '--delimiter for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l delimiter-b -d '--delimiter for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l delimiter-c -d '--delimiter for C only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l decimal -d 'The decimal mark: . or ,' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l decimal-a -d '--decimal for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l decimal-b -d '--decimal for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l decimal-c -d '--decimal for C only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l percentages -d 'Whether 12.5% is read as 0.125' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l percentages-a -d '--percentages for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l percentages-b -d '--percentages for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l percentages-c -d '--percentages for C only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l header -d 'Whether the first row names the columns' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l header-a -d '--header for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l header-b -d '--header for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l header-c -d '--header for C only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l row-names -d 'Whether the first column names the rows' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l row-names-a -d '--row-names for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l row-names-b -d '--row-names for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l row-names-c -d '--row-names for C only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l skip-rows -d 'Lines to skip at the top' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l skip-rows-a -d '--skip-rows for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l skip-rows-b -d '--skip-rows for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l skip-rows-c -d '--skip-rows for C only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l skip-footer -d 'Lines to skip at the end, such as totals' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l skip-footer-a -d '--skip-footer for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l skip-footer-b -d '--skip-footer for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l skip-footer-c -d '--skip-footer for C only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l encoding -d 'The encoding, such as windows-1250 or shift_jis' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l encoding-a -d '--encoding for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l encoding-b -d '--encoding for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l encoding-c -d '--encoding for C only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l comment -d 'What starts a comment line, in place of #, % and //; \'\' for none' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l comment-a -d '--comment for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l comment-b -d '--comment for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l comment-c -d '--comment for C only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l columns -d 'The columns to read: names, places from 1 and ranges, as in age,3,5-' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l columns-a -d '--columns for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l columns-b -d '--columns for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l columns-c -d '--columns for C only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l drop-columns -d 'The columns to leave out, listed in the same way' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l drop-columns-a -d '--drop-columns for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l drop-columns-b -d '--drop-columns for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l drop-columns-c -d '--drop-columns for C only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l missing -d 'What to do with NaN, NA and empty cells [default: error]' -r -f -a "error\t'Refuse it'
zero\t'Take it as 0'
mean\t'Take the mean of its column of A, or of its row of B'
pairwise\t'Give each entry of a covariance, correlation or distance the terms that both its lines have'"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l min-pairs -d 'With --missing pairwise, an entry from fewer terms is NaN [default: 2, or 1 for a distance]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l na-values -d 'Further spellings of a missing value, as in -999,absent' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l kernel -d 'Take A\'s rows as points, and multiply by this function of their distances' -r -f -a "gaussian\t'exp(-r²/2)'
matern12\t'exp(-r)'
matern32\t'(1 + s) exp(-s), with s = √3 r'
matern52\t'(1 + s + s²/3) exp(-s), with s = √5 r'
cauchy\t'1/(1 + r²)'"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l length-scale -d 'The unit of distance: one number, or one for each coordinate, as in 0.2,0.3,0.4' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l points -d 'The points of the kernel\'s columns [default: those of A]' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -s m -l method -d 'How to approximate [default: greedy]' -r -f -a "auto\t'With a tolerance, the quickest certified route; with k, the lowest error at that rank'
greedy\t'The k terms of largest norm'
uniform\t'k distinct terms, uniformly at random'
power\t'k distinct terms, drawn in proportion to their squared norms'
determinantal\t'k terms with probability proportional to the determinant of their Gram matrix'
metropolis\t'The determinantal law by Metropolis-Hastings with power proposals'
importance\t'k draws with replacement in proportion to the terms\' norms; unbiased'
pivoted\t'Terms from a randomly pivoted Cholesky factorisation of the terms\' Gram matrix'
forward\t'The terms that cut the error most, added in turn'
jl\t'Gaussian projection of the inner dimension; unbiased'
countsketch\t'Sparse sign sketch of the inner dimension; unbiased'
lowrank\t'Randomised low-rank factorisation of the product'
single\t'The full product, computed in f32'
exact\t'The full product, computed in f64, or in integers where that is exact'
int16\t'The full product, from operands rounded to 16-bit integers'
int8\t'The full product, from operands rounded to 8-bit integers'"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l measure -d 'What entry (i, j) is, between row i of A and column j of B: dot, cosine, covariance, correlation, spearman, euclidean [default: dot]' -r -f -a "dot\t'Their inner product'
cosine\t'The cosine of their angle'
covariance\t'Their covariance, divided by n - 1'
correlation\t'Pearson\'s correlation; pearson is another name for it'
spearman\t'The correlation of their ranks; ties share their mean rank'
euclidean\t'The distance between them'"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l abs-tol -d 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l failure-probability -d 'Chance that the reported interval misses the true error [default: 1e-6]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l dtype -d 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]' -r -f -a "f32\t'32-bit floats'
f64\t'64-bit floats'"
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l seed -d 'Seed of every random choice' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l threads -d 'Number of threads; results do not depend on it [default: all cores, up to OMP_NUM_THREADS]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l per-row -d 'Hold every row of the product to the budget, each against its own size'
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l outright -d 'Compute the error entry by entry, whatever it costs'
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l ignore-names -d 'Match rows and columns by position, whatever their names'
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l transpose-a -d 'Use the transpose of A'
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -l transpose-b -d 'Use the transpose of B'
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -s q -l quiet -d 'Print no notes or progress; the report still has the notes'
complete -c approxmm -n "__fish_approxmm_using_subcommand error-bound" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -s k -l k -d 'Values of k [default: a ladder that suits the size]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -s m -l methods -d 'Methods, as for `multiply` [default: those that are practical at this size]' -r -f -a "auto\t'With a tolerance, the quickest certified route; with k, the lowest error at that rank'
greedy\t'The k terms of largest norm'
uniform\t'k distinct terms, uniformly at random'
power\t'k distinct terms, drawn in proportion to their squared norms'
determinantal\t'k terms with probability proportional to the determinant of their Gram matrix'
metropolis\t'The determinantal law by Metropolis-Hastings with power proposals'
importance\t'k draws with replacement in proportion to the terms\' norms; unbiased'
pivoted\t'Terms from a randomly pivoted Cholesky factorisation of the terms\' Gram matrix'
forward\t'The terms that cut the error most, added in turn'
jl\t'Gaussian projection of the inner dimension; unbiased'
countsketch\t'Sparse sign sketch of the inner dimension; unbiased'
lowrank\t'Randomised low-rank factorisation of the product'
single\t'The full product, computed in f32'
exact\t'The full product, computed in f64, or in integers where that is exact'
int16\t'The full product, from operands rounded to 16-bit integers'
int8\t'The full product, from operands rounded to 8-bit integers'"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -s w -l weights -d 'Weights for the methods that pick terms [default: each method\'s own]' -r -f -a "optimal\t'The weights of least error (Theorem 1)'
nonnegative\t'The weights of least error among those that are not negative'
importance\t'1/(k p), with p proportional to the term\'s norm'
uniform\t'n/k'
power\t'The paper\'s printed 1/sqrt(k T), which does not scale with the data'
none\t'All 1'"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l trials -d 'Runs of each random method [default: 1 to 5 by size; 20 with --paper]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l tol -d 'End with the `multiply` command that meets this budget soonest [default: 1%]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l format -d 'How to print the rows [default: by the extension of -o, else table]' -r -f -a "table\t''
json\t''
csv\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -s o -l output -d 'Write the rows here, not to standard output' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l plot -d 'Draw error against k and against time' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l delimiter -d 'What separates fields: a character, tab or space' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l delimiter-a -d '--delimiter for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l delimiter-b -d '--delimiter for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l decimal -d 'The decimal mark: . or ,' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l decimal-a -d '--decimal for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l decimal-b -d '--decimal for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l percentages -d 'Whether 12.5% is read as 0.125' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l percentages-a -d '--percentages for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l percentages-b -d '--percentages for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l header -d 'Whether the first row names the columns' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l header-a -d '--header for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l header-b -d '--header for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l row-names -d 'Whether the first column names the rows' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l row-names-a -d '--row-names for A only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l row-names-b -d '--row-names for B only' -r -f -a "yes\t''
no\t''"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l skip-rows -d 'Lines to skip at the top' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l skip-rows-a -d '--skip-rows for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l skip-rows-b -d '--skip-rows for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l skip-footer -d 'Lines to skip at the end, such as totals' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l skip-footer-a -d '--skip-footer for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l skip-footer-b -d '--skip-footer for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l encoding -d 'The encoding, such as windows-1250 or shift_jis' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l encoding-a -d '--encoding for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l encoding-b -d '--encoding for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l comment -d 'What starts a comment line, in place of #, % and //; \'\' for none' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l comment-a -d '--comment for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l comment-b -d '--comment for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l columns -d 'The columns to read: names, places from 1 and ranges, as in age,3,5-' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l columns-a -d '--columns for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l columns-b -d '--columns for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l drop-columns -d 'The columns to leave out, listed in the same way' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l drop-columns-a -d '--drop-columns for A only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l drop-columns-b -d '--drop-columns for B only' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l missing -d 'What to do with NaN, NA and empty cells [default: error]' -r -f -a "error\t'Refuse it'
zero\t'Take it as 0'
mean\t'Take the mean of its column of A, or of its row of B'
pairwise\t'Give each entry of a covariance, correlation or distance the terms that both its lines have'"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l min-pairs -d 'With --missing pairwise, an entry from fewer terms is NaN [default: 2, or 1 for a distance]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l na-values -d 'Further spellings of a missing value, as in -999,absent' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l kernel -d 'Take A\'s rows as points, and multiply by this function of their distances' -r -f -a "gaussian\t'exp(-r²/2)'
matern12\t'exp(-r)'
matern32\t'(1 + s) exp(-s), with s = √3 r'
matern52\t'(1 + s + s²/3) exp(-s), with s = √5 r'
cauchy\t'1/(1 + r²)'"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l length-scale -d 'The unit of distance: one number, or one for each coordinate, as in 0.2,0.3,0.4' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l points -d 'The points of the kernel\'s columns [default: those of A]' -r -F
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l measure -d 'What entry (i, j) is, between row i of A and column j of B: dot, cosine, covariance, correlation, spearman, euclidean [default: dot]' -r -f -a "dot\t'Their inner product'
cosine\t'The cosine of their angle'
covariance\t'Their covariance, divided by n - 1'
correlation\t'Pearson\'s correlation; pearson is another name for it'
spearman\t'The correlation of their ranks; ties share their mean rank'
euclidean\t'The distance between them'"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l abs-tol -d 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l failure-probability -d 'Chance that the reported interval misses the true error [default: 1e-6]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l dtype -d 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]' -r -f -a "f32\t'32-bit floats'
f64\t'64-bit floats'"
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l seed -d 'Seed of every random choice' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l threads -d 'Number of threads; results do not depend on it [default: all cores, up to OMP_NUM_THREADS]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l paper -d 'Run Belabbas and Wolfe\'s study on 200 Gaussian pairs, 60×15 by 15×90'
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l ignore-names -d 'Match rows and columns by position, whatever their names'
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l transpose-a -d 'Use the transpose of A'
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -l transpose-b -d 'Use the transpose of B'
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -s q -l quiet -d 'Print no notes or progress; the report still has the notes'
complete -c approxmm -n "__fish_approxmm_using_subcommand compare" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -l measure -d 'What entry (i, j) is, between row i of A and column j of B: dot, cosine, covariance, correlation, spearman, euclidean [default: dot]' -r -f -a "dot\t'Their inner product'
cosine\t'The cosine of their angle'
covariance\t'Their covariance, divided by n - 1'
correlation\t'Pearson\'s correlation; pearson is another name for it'
spearman\t'The correlation of their ranks; ties share their mean rank'
euclidean\t'The distance between them'"
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -l abs-tol -d 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -l failure-probability -d 'Chance that the reported interval misses the true error [default: 1e-6]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -l dtype -d 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]' -r -f -a "f32\t'32-bit floats'
f64\t'64-bit floats'"
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -l seed -d 'Seed of every random choice' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -l threads -d 'Number of threads; results do not depend on it [default: all cores, up to OMP_NUM_THREADS]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -l transpose-a -d 'Use the transpose of A'
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -l transpose-b -d 'Use the transpose of B'
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -s q -l quiet -d 'Print no notes or progress; the report still has the notes'
complete -c approxmm -n "__fish_approxmm_using_subcommand completions" -s h -l help -d 'Print help'
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -l measure -d 'What entry (i, j) is, between row i of A and column j of B: dot, cosine, covariance, correlation, spearman, euclidean [default: dot]' -r -f -a "dot\t'Their inner product'
cosine\t'The cosine of their angle'
covariance\t'Their covariance, divided by n - 1'
correlation\t'Pearson\'s correlation; pearson is another name for it'
spearman\t'The correlation of their ranks; ties share their mean rank'
euclidean\t'The distance between them'"
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -l abs-tol -d 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -l failure-probability -d 'Chance that the reported interval misses the true error [default: 1e-6]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -l dtype -d 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]' -r -f -a "f32\t'32-bit floats'
f64\t'64-bit floats'"
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -l seed -d 'Seed of every random choice' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -l threads -d 'Number of threads; results do not depend on it [default: all cores, up to OMP_NUM_THREADS]' -r
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -l transpose-a -d 'Use the transpose of A'
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -l transpose-b -d 'Use the transpose of B'
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -s q -l quiet -d 'Print no notes or progress; the report still has the notes'
complete -c approxmm -n "__fish_approxmm_using_subcommand man" -s h -l help -d 'Print help'
complete -c approxmm -n "__fish_approxmm_using_subcommand help; and not __fish_seen_subcommand_from multiply select error-bound compare completions man help" -f -a "multiply" -d 'Write an approximate product, and report its error'
complete -c approxmm -n "__fish_approxmm_using_subcommand help; and not __fish_seen_subcommand_from multiply select error-bound compare completions man help" -f -a "select" -d 'Choose the terms and weights that stand in for the product'
complete -c approxmm -n "__fish_approxmm_using_subcommand help; and not __fish_seen_subcommand_from multiply select error-bound compare completions man help" -f -a "error-bound" -d 'Report the error of an approximation without writing it'
complete -c approxmm -n "__fish_approxmm_using_subcommand help; and not __fish_seen_subcommand_from multiply select error-bound compare completions man help" -f -a "compare" -d 'Find out which method and k suit the data'
complete -c approxmm -n "__fish_approxmm_using_subcommand help; and not __fish_seen_subcommand_from multiply select error-bound compare completions man help" -f -a "completions" -d 'Print a completion script for a shell'
complete -c approxmm -n "__fish_approxmm_using_subcommand help; and not __fish_seen_subcommand_from multiply select error-bound compare completions man help" -f -a "man" -d 'Print the man page'
complete -c approxmm -n "__fish_approxmm_using_subcommand help; and not __fish_seen_subcommand_from multiply select error-bound compare completions man help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
