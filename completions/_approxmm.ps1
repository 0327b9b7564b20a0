
using namespace System.Management.Automation
using namespace System.Management.Automation.Language

Register-ArgumentCompleter -Native -CommandName 'approxmm' -ScriptBlock {
    param($wordToComplete, $commandAst, $cursorPosition)

    $commandElements = $commandAst.CommandElements
    $command = @(
        'approxmm'
        for ($i = 1; $i -lt $commandElements.Count; $i++) {
            $element = $commandElements[$i]
            if ($element -isnot [StringConstantExpressionAst] -or
                $element.StringConstantType -ne [StringConstantType]::BareWord -or
                $element.Value.StartsWith('-') -or
                $element.Value -eq $wordToComplete) {
                break
        }
        $element.Value
    }) -join ';'

    $completions = @(switch ($command) {
        'approxmm' {
            [CompletionResult]::new('--measure', '--measure', [CompletionResultType]::ParameterName, 'What entry (i, j) is, between row i of A and column j of B [default: dot]')
            [CompletionResult]::new('--abs-tol', '--abs-tol', [CompletionResultType]::ParameterName, 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough')
            [CompletionResult]::new('--failure-probability', '--failure-probability', [CompletionResultType]::ParameterName, 'Chance that the reported interval misses the true error [default: 1e-6]')
            [CompletionResult]::new('--dtype', '--dtype', [CompletionResultType]::ParameterName, 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]')
            [CompletionResult]::new('--seed', '--seed', [CompletionResultType]::ParameterName, 'Seed of every random choice')
            [CompletionResult]::new('--threads', '--threads', [CompletionResultType]::ParameterName, 'Number of threads; results do not depend on it [default: all cores]')
            [CompletionResult]::new('--transpose-a', '--transpose-a', [CompletionResultType]::ParameterName, 'Use the transpose of A')
            [CompletionResult]::new('--transpose-b', '--transpose-b', [CompletionResultType]::ParameterName, 'Use the transpose of B')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('-V', '-V ', [CompletionResultType]::ParameterName, 'Print version')
            [CompletionResult]::new('--version', '--version', [CompletionResultType]::ParameterName, 'Print version')
            [CompletionResult]::new('multiply', 'multiply', [CompletionResultType]::ParameterValue, 'Write an approximate product, and report its error')
            [CompletionResult]::new('select', 'select', [CompletionResultType]::ParameterValue, 'Choose the terms and weights that stand in for the product')
            [CompletionResult]::new('error-bound', 'error-bound', [CompletionResultType]::ParameterValue, 'Report the error of an approximation without writing it')
            [CompletionResult]::new('compare', 'compare', [CompletionResultType]::ParameterValue, 'Find out which method and k suit the data')
            [CompletionResult]::new('completions', 'completions', [CompletionResultType]::ParameterValue, 'Print a completion script for a shell')
            [CompletionResult]::new('man', 'man', [CompletionResultType]::ParameterValue, 'Print the man page')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'approxmm;multiply' {
            [CompletionResult]::new('-k', '-k', [CompletionResultType]::ParameterName, 'Number of terms to keep, or the rank')
            [CompletionResult]::new('--k', '--k', [CompletionResultType]::ParameterName, 'Number of terms to keep, or the rank')
            [CompletionResult]::new('--tol', '--tol', [CompletionResultType]::ParameterName, 'Budget for the relative error ‖AB − C‖/‖AB‖, as 0.05 or 5%; with --k it is a gate')
            [CompletionResult]::new('-m', '-m', [CompletionResultType]::ParameterName, 'How to approximate [default: auto for multiply, forward for select, greedy for error-bound]')
            [CompletionResult]::new('--method', '--method', [CompletionResultType]::ParameterName, 'How to approximate [default: auto for multiply, forward for select, greedy for error-bound]')
            [CompletionResult]::new('-w', '-w', [CompletionResultType]::ParameterName, 'How to weight chosen terms [default: optimal; importance for that method]')
            [CompletionResult]::new('--weights', '--weights', [CompletionResultType]::ParameterName, 'How to weight chosen terms [default: optimal; importance for that method]')
            [CompletionResult]::new('--selection', '--selection', [CompletionResultType]::ParameterName, 'Apply the terms and weights that `select` wrote')
            [CompletionResult]::new('--top', '--top', [CompletionResultType]::ParameterName, 'Keep only the K largest entries of each row, exactly; ties go to the lower column')
            [CompletionResult]::new('--threshold', '--threshold', [CompletionResultType]::ParameterName, 'Keep only the entries of at least T, exactly')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write the product here: .npy, .csv, .tsv or .mtx, perhaps followed by .gz; .npz if it is sparse')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write the product here: .npy, .csv, .tsv or .mtx, perhaps followed by .gz; .npz if it is sparse')
            [CompletionResult]::new('--factors', '--factors', [CompletionResultType]::ParameterName, 'Write the factors `left` (m×k) and `right` (k×p) here; alone, it never forms the product')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'Format of the product, whatever the extension')
            [CompletionResult]::new('--report', '--report', [CompletionResultType]::ParameterName, 'Write the report here')
            [CompletionResult]::new('--delimiter', '--delimiter', [CompletionResultType]::ParameterName, 'What separates fields: a character, tab or space')
            [CompletionResult]::new('--delimiter-a', '--delimiter-a', [CompletionResultType]::ParameterName, '--delimiter for A only')
            [CompletionResult]::new('--delimiter-b', '--delimiter-b', [CompletionResultType]::ParameterName, '--delimiter for B only')
            [CompletionResult]::new('--decimal', '--decimal', [CompletionResultType]::ParameterName, 'The decimal mark: . or ,')
            [CompletionResult]::new('--decimal-a', '--decimal-a', [CompletionResultType]::ParameterName, '--decimal for A only')
            [CompletionResult]::new('--decimal-b', '--decimal-b', [CompletionResultType]::ParameterName, '--decimal for B only')
            [CompletionResult]::new('--header', '--header', [CompletionResultType]::ParameterName, 'Whether the first row names the columns')
            [CompletionResult]::new('--header-a', '--header-a', [CompletionResultType]::ParameterName, '--header for A only')
            [CompletionResult]::new('--header-b', '--header-b', [CompletionResultType]::ParameterName, '--header for B only')
            [CompletionResult]::new('--row-names', '--row-names', [CompletionResultType]::ParameterName, 'Whether the first column names the rows')
            [CompletionResult]::new('--row-names-a', '--row-names-a', [CompletionResultType]::ParameterName, '--row-names for A only')
            [CompletionResult]::new('--row-names-b', '--row-names-b', [CompletionResultType]::ParameterName, '--row-names for B only')
            [CompletionResult]::new('--skip-rows', '--skip-rows', [CompletionResultType]::ParameterName, 'Lines to skip at the top')
            [CompletionResult]::new('--skip-rows-a', '--skip-rows-a', [CompletionResultType]::ParameterName, '--skip-rows for A only')
            [CompletionResult]::new('--skip-rows-b', '--skip-rows-b', [CompletionResultType]::ParameterName, '--skip-rows for B only')
            [CompletionResult]::new('--skip-footer', '--skip-footer', [CompletionResultType]::ParameterName, 'Lines to skip at the end, such as totals')
            [CompletionResult]::new('--skip-footer-a', '--skip-footer-a', [CompletionResultType]::ParameterName, '--skip-footer for A only')
            [CompletionResult]::new('--skip-footer-b', '--skip-footer-b', [CompletionResultType]::ParameterName, '--skip-footer for B only')
            [CompletionResult]::new('--encoding', '--encoding', [CompletionResultType]::ParameterName, 'The encoding, such as windows-1250 or shift_jis')
            [CompletionResult]::new('--encoding-a', '--encoding-a', [CompletionResultType]::ParameterName, '--encoding for A only')
            [CompletionResult]::new('--encoding-b', '--encoding-b', [CompletionResultType]::ParameterName, '--encoding for B only')
            [CompletionResult]::new('--comment', '--comment', [CompletionResultType]::ParameterName, 'What starts a comment line, in place of #, % and //; '''' for none')
            [CompletionResult]::new('--comment-a', '--comment-a', [CompletionResultType]::ParameterName, '--comment for A only')
            [CompletionResult]::new('--comment-b', '--comment-b', [CompletionResultType]::ParameterName, '--comment for B only')
            [CompletionResult]::new('--measure', '--measure', [CompletionResultType]::ParameterName, 'What entry (i, j) is, between row i of A and column j of B [default: dot]')
            [CompletionResult]::new('--abs-tol', '--abs-tol', [CompletionResultType]::ParameterName, 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough')
            [CompletionResult]::new('--failure-probability', '--failure-probability', [CompletionResultType]::ParameterName, 'Chance that the reported interval misses the true error [default: 1e-6]')
            [CompletionResult]::new('--dtype', '--dtype', [CompletionResultType]::ParameterName, 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]')
            [CompletionResult]::new('--seed', '--seed', [CompletionResultType]::ParameterName, 'Seed of every random choice')
            [CompletionResult]::new('--threads', '--threads', [CompletionResultType]::ParameterName, 'Number of threads; results do not depend on it [default: all cores]')
            [CompletionResult]::new('--per-row', '--per-row', [CompletionResultType]::ParameterName, 'Hold every row of the product to the budget, each against its own size')
            [CompletionResult]::new('--skip-diagonal', '--skip-diagonal', [CompletionResultType]::ParameterName, 'With --top or --threshold, leave out each entry (i, i)')
            [CompletionResult]::new('--labels', '--labels', [CompletionResultType]::ParameterName, 'Put A''s row names and B''s column names on a CSV or TSV product')
            [CompletionResult]::new('--ignore-names', '--ignore-names', [CompletionResultType]::ParameterName, 'Match rows and columns by position, whatever their names')
            [CompletionResult]::new('--transpose-a', '--transpose-a', [CompletionResultType]::ParameterName, 'Use the transpose of A')
            [CompletionResult]::new('--transpose-b', '--transpose-b', [CompletionResultType]::ParameterName, 'Use the transpose of B')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'approxmm;select' {
            [CompletionResult]::new('-k', '-k', [CompletionResultType]::ParameterName, 'Number of terms to keep, or the rank')
            [CompletionResult]::new('--k', '--k', [CompletionResultType]::ParameterName, 'Number of terms to keep, or the rank')
            [CompletionResult]::new('--tol', '--tol', [CompletionResultType]::ParameterName, 'Budget for the relative error ‖AB − C‖/‖AB‖, as 0.05 or 5%; with --k it is a gate')
            [CompletionResult]::new('-m', '-m', [CompletionResultType]::ParameterName, 'How to approximate [default: auto for multiply, forward for select, greedy for error-bound]')
            [CompletionResult]::new('--method', '--method', [CompletionResultType]::ParameterName, 'How to approximate [default: auto for multiply, forward for select, greedy for error-bound]')
            [CompletionResult]::new('-w', '-w', [CompletionResultType]::ParameterName, 'How to weight chosen terms [default: optimal; importance for that method]')
            [CompletionResult]::new('--weights', '--weights', [CompletionResultType]::ParameterName, 'How to weight chosen terms [default: optimal; importance for that method]')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write the selection here; the report still goes to standard output')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write the selection here; the report still goes to standard output')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'What to write [default: csv if -o ends in .csv, else json]')
            [CompletionResult]::new('--report', '--report', [CompletionResultType]::ParameterName, 'Write the report here')
            [CompletionResult]::new('--delimiter', '--delimiter', [CompletionResultType]::ParameterName, 'What separates fields: a character, tab or space')
            [CompletionResult]::new('--delimiter-a', '--delimiter-a', [CompletionResultType]::ParameterName, '--delimiter for A only')
            [CompletionResult]::new('--delimiter-b', '--delimiter-b', [CompletionResultType]::ParameterName, '--delimiter for B only')
            [CompletionResult]::new('--decimal', '--decimal', [CompletionResultType]::ParameterName, 'The decimal mark: . or ,')
            [CompletionResult]::new('--decimal-a', '--decimal-a', [CompletionResultType]::ParameterName, '--decimal for A only')
            [CompletionResult]::new('--decimal-b', '--decimal-b', [CompletionResultType]::ParameterName, '--decimal for B only')
            [CompletionResult]::new('--header', '--header', [CompletionResultType]::ParameterName, 'Whether the first row names the columns')
            [CompletionResult]::new('--header-a', '--header-a', [CompletionResultType]::ParameterName, '--header for A only')
            [CompletionResult]::new('--header-b', '--header-b', [CompletionResultType]::ParameterName, '--header for B only')
            [CompletionResult]::new('--row-names', '--row-names', [CompletionResultType]::ParameterName, 'Whether the first column names the rows')
            [CompletionResult]::new('--row-names-a', '--row-names-a', [CompletionResultType]::ParameterName, '--row-names for A only')
            [CompletionResult]::new('--row-names-b', '--row-names-b', [CompletionResultType]::ParameterName, '--row-names for B only')
            [CompletionResult]::new('--skip-rows', '--skip-rows', [CompletionResultType]::ParameterName, 'Lines to skip at the top')
            [CompletionResult]::new('--skip-rows-a', '--skip-rows-a', [CompletionResultType]::ParameterName, '--skip-rows for A only')
            [CompletionResult]::new('--skip-rows-b', '--skip-rows-b', [CompletionResultType]::ParameterName, '--skip-rows for B only')
            [CompletionResult]::new('--skip-footer', '--skip-footer', [CompletionResultType]::ParameterName, 'Lines to skip at the end, such as totals')
            [CompletionResult]::new('--skip-footer-a', '--skip-footer-a', [CompletionResultType]::ParameterName, '--skip-footer for A only')
            [CompletionResult]::new('--skip-footer-b', '--skip-footer-b', [CompletionResultType]::ParameterName, '--skip-footer for B only')
            [CompletionResult]::new('--encoding', '--encoding', [CompletionResultType]::ParameterName, 'The encoding, such as windows-1250 or shift_jis')
            [CompletionResult]::new('--encoding-a', '--encoding-a', [CompletionResultType]::ParameterName, '--encoding for A only')
            [CompletionResult]::new('--encoding-b', '--encoding-b', [CompletionResultType]::ParameterName, '--encoding for B only')
            [CompletionResult]::new('--comment', '--comment', [CompletionResultType]::ParameterName, 'What starts a comment line, in place of #, % and //; '''' for none')
            [CompletionResult]::new('--comment-a', '--comment-a', [CompletionResultType]::ParameterName, '--comment for A only')
            [CompletionResult]::new('--comment-b', '--comment-b', [CompletionResultType]::ParameterName, '--comment for B only')
            [CompletionResult]::new('--measure', '--measure', [CompletionResultType]::ParameterName, 'What entry (i, j) is, between row i of A and column j of B [default: dot]')
            [CompletionResult]::new('--abs-tol', '--abs-tol', [CompletionResultType]::ParameterName, 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough')
            [CompletionResult]::new('--failure-probability', '--failure-probability', [CompletionResultType]::ParameterName, 'Chance that the reported interval misses the true error [default: 1e-6]')
            [CompletionResult]::new('--dtype', '--dtype', [CompletionResultType]::ParameterName, 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]')
            [CompletionResult]::new('--seed', '--seed', [CompletionResultType]::ParameterName, 'Seed of every random choice')
            [CompletionResult]::new('--threads', '--threads', [CompletionResultType]::ParameterName, 'Number of threads; results do not depend on it [default: all cores]')
            [CompletionResult]::new('--per-row', '--per-row', [CompletionResultType]::ParameterName, 'Hold every row of the product to the budget, each against its own size')
            [CompletionResult]::new('--ignore-names', '--ignore-names', [CompletionResultType]::ParameterName, 'Match rows and columns by position, whatever their names')
            [CompletionResult]::new('--transpose-a', '--transpose-a', [CompletionResultType]::ParameterName, 'Use the transpose of A')
            [CompletionResult]::new('--transpose-b', '--transpose-b', [CompletionResultType]::ParameterName, 'Use the transpose of B')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'approxmm;error-bound' {
            [CompletionResult]::new('-k', '-k', [CompletionResultType]::ParameterName, 'Number of terms to keep, or the rank')
            [CompletionResult]::new('--k', '--k', [CompletionResultType]::ParameterName, 'Number of terms to keep, or the rank')
            [CompletionResult]::new('--tol', '--tol', [CompletionResultType]::ParameterName, 'Budget for the relative error ‖AB − C‖/‖AB‖, as 0.05 or 5%; with --k it is a gate')
            [CompletionResult]::new('-m', '-m', [CompletionResultType]::ParameterName, 'How to approximate [default: auto for multiply, forward for select, greedy for error-bound]')
            [CompletionResult]::new('--method', '--method', [CompletionResultType]::ParameterName, 'How to approximate [default: auto for multiply, forward for select, greedy for error-bound]')
            [CompletionResult]::new('-w', '-w', [CompletionResultType]::ParameterName, 'How to weight chosen terms [default: optimal; importance for that method]')
            [CompletionResult]::new('--weights', '--weights', [CompletionResultType]::ParameterName, 'How to weight chosen terms [default: optimal; importance for that method]')
            [CompletionResult]::new('--product', '--product', [CompletionResultType]::ParameterName, 'Judge this m×p matrix; text flags for it alone end in -c')
            [CompletionResult]::new('--rtol', '--rtol', [CompletionResultType]::ParameterName, 'With --product: every entry must have |C − AB| ≤ T + R·|AB|, as in numpy.allclose')
            [CompletionResult]::new('--atol', '--atol', [CompletionResultType]::ParameterName, 'The T of --rtol; either alone sets the other to 0')
            [CompletionResult]::new('--report', '--report', [CompletionResultType]::ParameterName, 'Write the report here, not to standard output')
            [CompletionResult]::new('--delimiter', '--delimiter', [CompletionResultType]::ParameterName, 'What separates fields: a character, tab or space')
            [CompletionResult]::new('--delimiter-a', '--delimiter-a', [CompletionResultType]::ParameterName, '--delimiter for A only')
            [CompletionResult]::new('--delimiter-b', '--delimiter-b', [CompletionResultType]::ParameterName, '--delimiter for B only')
            [CompletionResult]::new('--delimiter-c', '--delimiter-c', [CompletionResultType]::ParameterName, '--delimiter for C only')
            [CompletionResult]::new('--decimal', '--decimal', [CompletionResultType]::ParameterName, 'The decimal mark: . or ,')
            [CompletionResult]::new('--decimal-a', '--decimal-a', [CompletionResultType]::ParameterName, '--decimal for A only')
            [CompletionResult]::new('--decimal-b', '--decimal-b', [CompletionResultType]::ParameterName, '--decimal for B only')
            [CompletionResult]::new('--decimal-c', '--decimal-c', [CompletionResultType]::ParameterName, '--decimal for C only')
            [CompletionResult]::new('--header', '--header', [CompletionResultType]::ParameterName, 'Whether the first row names the columns')
            [CompletionResult]::new('--header-a', '--header-a', [CompletionResultType]::ParameterName, '--header for A only')
            [CompletionResult]::new('--header-b', '--header-b', [CompletionResultType]::ParameterName, '--header for B only')
            [CompletionResult]::new('--header-c', '--header-c', [CompletionResultType]::ParameterName, '--header for C only')
            [CompletionResult]::new('--row-names', '--row-names', [CompletionResultType]::ParameterName, 'Whether the first column names the rows')
            [CompletionResult]::new('--row-names-a', '--row-names-a', [CompletionResultType]::ParameterName, '--row-names for A only')
            [CompletionResult]::new('--row-names-b', '--row-names-b', [CompletionResultType]::ParameterName, '--row-names for B only')
            [CompletionResult]::new('--row-names-c', '--row-names-c', [CompletionResultType]::ParameterName, '--row-names for C only')
            [CompletionResult]::new('--skip-rows', '--skip-rows', [CompletionResultType]::ParameterName, 'Lines to skip at the top')
            [CompletionResult]::new('--skip-rows-a', '--skip-rows-a', [CompletionResultType]::ParameterName, '--skip-rows for A only')
            [CompletionResult]::new('--skip-rows-b', '--skip-rows-b', [CompletionResultType]::ParameterName, '--skip-rows for B only')
            [CompletionResult]::new('--skip-rows-c', '--skip-rows-c', [CompletionResultType]::ParameterName, '--skip-rows for C only')
            [CompletionResult]::new('--skip-footer', '--skip-footer', [CompletionResultType]::ParameterName, 'Lines to skip at the end, such as totals')
            [CompletionResult]::new('--skip-footer-a', '--skip-footer-a', [CompletionResultType]::ParameterName, '--skip-footer for A only')
            [CompletionResult]::new('--skip-footer-b', '--skip-footer-b', [CompletionResultType]::ParameterName, '--skip-footer for B only')
            [CompletionResult]::new('--skip-footer-c', '--skip-footer-c', [CompletionResultType]::ParameterName, '--skip-footer for C only')
            [CompletionResult]::new('--encoding', '--encoding', [CompletionResultType]::ParameterName, 'The encoding, such as windows-1250 or shift_jis')
            [CompletionResult]::new('--encoding-a', '--encoding-a', [CompletionResultType]::ParameterName, '--encoding for A only')
            [CompletionResult]::new('--encoding-b', '--encoding-b', [CompletionResultType]::ParameterName, '--encoding for B only')
            [CompletionResult]::new('--encoding-c', '--encoding-c', [CompletionResultType]::ParameterName, '--encoding for C only')
            [CompletionResult]::new('--comment', '--comment', [CompletionResultType]::ParameterName, 'What starts a comment line, in place of #, % and //; '''' for none')
            [CompletionResult]::new('--comment-a', '--comment-a', [CompletionResultType]::ParameterName, '--comment for A only')
            [CompletionResult]::new('--comment-b', '--comment-b', [CompletionResultType]::ParameterName, '--comment for B only')
            [CompletionResult]::new('--comment-c', '--comment-c', [CompletionResultType]::ParameterName, '--comment for C only')
            [CompletionResult]::new('--measure', '--measure', [CompletionResultType]::ParameterName, 'What entry (i, j) is, between row i of A and column j of B [default: dot]')
            [CompletionResult]::new('--abs-tol', '--abs-tol', [CompletionResultType]::ParameterName, 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough')
            [CompletionResult]::new('--failure-probability', '--failure-probability', [CompletionResultType]::ParameterName, 'Chance that the reported interval misses the true error [default: 1e-6]')
            [CompletionResult]::new('--dtype', '--dtype', [CompletionResultType]::ParameterName, 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]')
            [CompletionResult]::new('--seed', '--seed', [CompletionResultType]::ParameterName, 'Seed of every random choice')
            [CompletionResult]::new('--threads', '--threads', [CompletionResultType]::ParameterName, 'Number of threads; results do not depend on it [default: all cores]')
            [CompletionResult]::new('--per-row', '--per-row', [CompletionResultType]::ParameterName, 'Hold every row of the product to the budget, each against its own size')
            [CompletionResult]::new('--outright', '--outright', [CompletionResultType]::ParameterName, 'Compute the error entry by entry, whatever it costs')
            [CompletionResult]::new('--ignore-names', '--ignore-names', [CompletionResultType]::ParameterName, 'Match rows and columns by position, whatever their names')
            [CompletionResult]::new('--transpose-a', '--transpose-a', [CompletionResultType]::ParameterName, 'Use the transpose of A')
            [CompletionResult]::new('--transpose-b', '--transpose-b', [CompletionResultType]::ParameterName, 'Use the transpose of B')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'approxmm;compare' {
            [CompletionResult]::new('-k', '-k', [CompletionResultType]::ParameterName, 'Values of k [default: a ladder that suits the size]')
            [CompletionResult]::new('--k', '--k', [CompletionResultType]::ParameterName, 'Values of k [default: a ladder that suits the size]')
            [CompletionResult]::new('-m', '-m', [CompletionResultType]::ParameterName, 'Methods, as for `multiply` [default: those that are practical at this size]')
            [CompletionResult]::new('--methods', '--methods', [CompletionResultType]::ParameterName, 'Methods, as for `multiply` [default: those that are practical at this size]')
            [CompletionResult]::new('-w', '-w', [CompletionResultType]::ParameterName, 'Weights for the methods that pick terms [default: each method''s own]')
            [CompletionResult]::new('--weights', '--weights', [CompletionResultType]::ParameterName, 'Weights for the methods that pick terms [default: each method''s own]')
            [CompletionResult]::new('--trials', '--trials', [CompletionResultType]::ParameterName, 'Runs of each random method [default: 1 to 5 by size; 20 with --paper]')
            [CompletionResult]::new('--tol', '--tol', [CompletionResultType]::ParameterName, 'End with the `multiply` command that meets this budget soonest')
            [CompletionResult]::new('--format', '--format', [CompletionResultType]::ParameterName, 'How to print the rows [default: by the extension of -o, else table]')
            [CompletionResult]::new('-o', '-o', [CompletionResultType]::ParameterName, 'Write the rows here, not to standard output')
            [CompletionResult]::new('--output', '--output', [CompletionResultType]::ParameterName, 'Write the rows here, not to standard output')
            [CompletionResult]::new('--plot', '--plot', [CompletionResultType]::ParameterName, 'Draw error against k and against time')
            [CompletionResult]::new('--delimiter', '--delimiter', [CompletionResultType]::ParameterName, 'What separates fields: a character, tab or space')
            [CompletionResult]::new('--delimiter-a', '--delimiter-a', [CompletionResultType]::ParameterName, '--delimiter for A only')
            [CompletionResult]::new('--delimiter-b', '--delimiter-b', [CompletionResultType]::ParameterName, '--delimiter for B only')
            [CompletionResult]::new('--decimal', '--decimal', [CompletionResultType]::ParameterName, 'The decimal mark: . or ,')
            [CompletionResult]::new('--decimal-a', '--decimal-a', [CompletionResultType]::ParameterName, '--decimal for A only')
            [CompletionResult]::new('--decimal-b', '--decimal-b', [CompletionResultType]::ParameterName, '--decimal for B only')
            [CompletionResult]::new('--header', '--header', [CompletionResultType]::ParameterName, 'Whether the first row names the columns')
            [CompletionResult]::new('--header-a', '--header-a', [CompletionResultType]::ParameterName, '--header for A only')
            [CompletionResult]::new('--header-b', '--header-b', [CompletionResultType]::ParameterName, '--header for B only')
            [CompletionResult]::new('--row-names', '--row-names', [CompletionResultType]::ParameterName, 'Whether the first column names the rows')
            [CompletionResult]::new('--row-names-a', '--row-names-a', [CompletionResultType]::ParameterName, '--row-names for A only')
            [CompletionResult]::new('--row-names-b', '--row-names-b', [CompletionResultType]::ParameterName, '--row-names for B only')
            [CompletionResult]::new('--skip-rows', '--skip-rows', [CompletionResultType]::ParameterName, 'Lines to skip at the top')
            [CompletionResult]::new('--skip-rows-a', '--skip-rows-a', [CompletionResultType]::ParameterName, '--skip-rows for A only')
            [CompletionResult]::new('--skip-rows-b', '--skip-rows-b', [CompletionResultType]::ParameterName, '--skip-rows for B only')
            [CompletionResult]::new('--skip-footer', '--skip-footer', [CompletionResultType]::ParameterName, 'Lines to skip at the end, such as totals')
            [CompletionResult]::new('--skip-footer-a', '--skip-footer-a', [CompletionResultType]::ParameterName, '--skip-footer for A only')
            [CompletionResult]::new('--skip-footer-b', '--skip-footer-b', [CompletionResultType]::ParameterName, '--skip-footer for B only')
            [CompletionResult]::new('--encoding', '--encoding', [CompletionResultType]::ParameterName, 'The encoding, such as windows-1250 or shift_jis')
            [CompletionResult]::new('--encoding-a', '--encoding-a', [CompletionResultType]::ParameterName, '--encoding for A only')
            [CompletionResult]::new('--encoding-b', '--encoding-b', [CompletionResultType]::ParameterName, '--encoding for B only')
            [CompletionResult]::new('--comment', '--comment', [CompletionResultType]::ParameterName, 'What starts a comment line, in place of #, % and //; '''' for none')
            [CompletionResult]::new('--comment-a', '--comment-a', [CompletionResultType]::ParameterName, '--comment for A only')
            [CompletionResult]::new('--comment-b', '--comment-b', [CompletionResultType]::ParameterName, '--comment for B only')
            [CompletionResult]::new('--measure', '--measure', [CompletionResultType]::ParameterName, 'What entry (i, j) is, between row i of A and column j of B [default: dot]')
            [CompletionResult]::new('--abs-tol', '--abs-tol', [CompletionResultType]::ParameterName, 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough')
            [CompletionResult]::new('--failure-probability', '--failure-probability', [CompletionResultType]::ParameterName, 'Chance that the reported interval misses the true error [default: 1e-6]')
            [CompletionResult]::new('--dtype', '--dtype', [CompletionResultType]::ParameterName, 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]')
            [CompletionResult]::new('--seed', '--seed', [CompletionResultType]::ParameterName, 'Seed of every random choice')
            [CompletionResult]::new('--threads', '--threads', [CompletionResultType]::ParameterName, 'Number of threads; results do not depend on it [default: all cores]')
            [CompletionResult]::new('--paper', '--paper', [CompletionResultType]::ParameterName, 'Run Belabbas and Wolfe''s study on 200 Gaussian pairs, 60×15 by 15×90')
            [CompletionResult]::new('--ignore-names', '--ignore-names', [CompletionResultType]::ParameterName, 'Match rows and columns by position, whatever their names')
            [CompletionResult]::new('--transpose-a', '--transpose-a', [CompletionResultType]::ParameterName, 'Use the transpose of A')
            [CompletionResult]::new('--transpose-b', '--transpose-b', [CompletionResultType]::ParameterName, 'Use the transpose of B')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'approxmm;completions' {
            [CompletionResult]::new('--measure', '--measure', [CompletionResultType]::ParameterName, 'What entry (i, j) is, between row i of A and column j of B [default: dot]')
            [CompletionResult]::new('--abs-tol', '--abs-tol', [CompletionResultType]::ParameterName, 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough')
            [CompletionResult]::new('--failure-probability', '--failure-probability', [CompletionResultType]::ParameterName, 'Chance that the reported interval misses the true error [default: 1e-6]')
            [CompletionResult]::new('--dtype', '--dtype', [CompletionResultType]::ParameterName, 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]')
            [CompletionResult]::new('--seed', '--seed', [CompletionResultType]::ParameterName, 'Seed of every random choice')
            [CompletionResult]::new('--threads', '--threads', [CompletionResultType]::ParameterName, 'Number of threads; results do not depend on it [default: all cores]')
            [CompletionResult]::new('--transpose-a', '--transpose-a', [CompletionResultType]::ParameterName, 'Use the transpose of A')
            [CompletionResult]::new('--transpose-b', '--transpose-b', [CompletionResultType]::ParameterName, 'Use the transpose of B')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'approxmm;man' {
            [CompletionResult]::new('--measure', '--measure', [CompletionResultType]::ParameterName, 'What entry (i, j) is, between row i of A and column j of B [default: dot]')
            [CompletionResult]::new('--abs-tol', '--abs-tol', [CompletionResultType]::ParameterName, 'Budget for the absolute error ‖AB − C‖; meeting it or --tol is enough')
            [CompletionResult]::new('--failure-probability', '--failure-probability', [CompletionResultType]::ParameterName, 'Chance that the reported interval misses the true error [default: 1e-6]')
            [CompletionResult]::new('--dtype', '--dtype', [CompletionResultType]::ParameterName, 'Type of the result [default: f32 if both inputs are floats of 32 bits or fewer, else f64]')
            [CompletionResult]::new('--seed', '--seed', [CompletionResultType]::ParameterName, 'Seed of every random choice')
            [CompletionResult]::new('--threads', '--threads', [CompletionResultType]::ParameterName, 'Number of threads; results do not depend on it [default: all cores]')
            [CompletionResult]::new('--transpose-a', '--transpose-a', [CompletionResultType]::ParameterName, 'Use the transpose of A')
            [CompletionResult]::new('--transpose-b', '--transpose-b', [CompletionResultType]::ParameterName, 'Use the transpose of B')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Print no notes or progress; the report still has the notes')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'approxmm;help' {
            [CompletionResult]::new('multiply', 'multiply', [CompletionResultType]::ParameterValue, 'Write an approximate product, and report its error')
            [CompletionResult]::new('select', 'select', [CompletionResultType]::ParameterValue, 'Choose the terms and weights that stand in for the product')
            [CompletionResult]::new('error-bound', 'error-bound', [CompletionResultType]::ParameterValue, 'Report the error of an approximation without writing it')
            [CompletionResult]::new('compare', 'compare', [CompletionResultType]::ParameterValue, 'Find out which method and k suit the data')
            [CompletionResult]::new('completions', 'completions', [CompletionResultType]::ParameterValue, 'Print a completion script for a shell')
            [CompletionResult]::new('man', 'man', [CompletionResultType]::ParameterValue, 'Print the man page')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'approxmm;help;multiply' {
            break
        }
        'approxmm;help;select' {
            break
        }
        'approxmm;help;error-bound' {
            break
        }
        'approxmm;help;compare' {
            break
        }
        'approxmm;help;completions' {
            break
        }
        'approxmm;help;man' {
            break
        }
        'approxmm;help;help' {
            break
        }
    })

    $completions.Where{ $_.CompletionText -like "$wordToComplete*" } |
        Sort-Object -Property ListItemText
}
