_approxmm() {
    local i cur prev opts cmd
    COMPREPLY=()
    if [[ "${BASH_VERSINFO[0]}" -ge 4 ]]; then
        cur="$2"
    else
        cur="${COMP_WORDS[COMP_CWORD]}"
    fi
    prev="$3"
    cmd=""
    opts=""

    for i in "${COMP_WORDS[@]:0:COMP_CWORD}"
    do
        case "${cmd},${i}" in
            ",$1")
                cmd="approxmm"
                ;;
            approxmm,compare)
                cmd="approxmm__subcmd__compare"
                ;;
            approxmm,completions)
                cmd="approxmm__subcmd__completions"
                ;;
            approxmm,error-bound)
                cmd="approxmm__subcmd__error__subcmd__bound"
                ;;
            approxmm,help)
                cmd="approxmm__subcmd__help"
                ;;
            approxmm,man)
                cmd="approxmm__subcmd__man"
                ;;
            approxmm,multiply)
                cmd="approxmm__subcmd__multiply"
                ;;
            approxmm,select)
                cmd="approxmm__subcmd__select"
                ;;
            approxmm__subcmd__help,compare)
                cmd="approxmm__subcmd__help__subcmd__compare"
                ;;
            approxmm__subcmd__help,completions)
                cmd="approxmm__subcmd__help__subcmd__completions"
                ;;
            approxmm__subcmd__help,error-bound)
                cmd="approxmm__subcmd__help__subcmd__error__subcmd__bound"
                ;;
            approxmm__subcmd__help,help)
                cmd="approxmm__subcmd__help__subcmd__help"
                ;;
            approxmm__subcmd__help,man)
                cmd="approxmm__subcmd__help__subcmd__man"
                ;;
            approxmm__subcmd__help,multiply)
                cmd="approxmm__subcmd__help__subcmd__multiply"
                ;;
            approxmm__subcmd__help,select)
                cmd="approxmm__subcmd__help__subcmd__select"
                ;;
            *)
                ;;
        esac
    done

    case "${cmd}" in
        approxmm)
            opts="-q -h -V --transpose-a --transpose-b --measure --abs-tol --failure-probability --dtype --seed --threads --quiet --help --version multiply select error-bound compare completions man help"
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 1 ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                --measure)
                    COMPREPLY=($(compgen -W "dot cosine covariance correlation spearman euclidean" -- "${cur}"))
                    return 0
                    ;;
                --abs-tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --failure-probability)
                    COMPREPLY=()
                    return 0
                    ;;
                --dtype)
                    COMPREPLY=($(compgen -W "f32 f64" -- "${cur}"))
                    return 0
                    ;;
                --seed)
                    COMPREPLY=()
                    return 0
                    ;;
                --threads)
                    COMPREPLY=()
                    return 0
                    ;;
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__compare)
            opts="-k -m -w -o -q -h --paper --k --methods --weights --trials --tol --format --output --plot --delimiter --delimiter-a --delimiter-b --decimal --decimal-a --decimal-b --percentages --percentages-a --percentages-b --header --header-a --header-b --row-names --row-names-a --row-names-b --skip-rows --skip-rows-a --skip-rows-b --skip-footer --skip-footer-a --skip-footer-b --encoding --encoding-a --encoding-b --comment --comment-a --comment-b --columns --columns-a --columns-b --drop-columns --drop-columns-a --drop-columns-b --ignore-names --missing --min-pairs --na-values --kernel --length-scale --points --transpose-a --transpose-b --measure --abs-tol --failure-probability --dtype --seed --threads --quiet --help"
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 2 && ${prev} =~ ^(completions|help)$ ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                --k)
                    COMPREPLY=()
                    return 0
                    ;;
                -k)
                    COMPREPLY=()
                    return 0
                    ;;
                --methods)
                    COMPREPLY=($(compgen -W "auto greedy uniform power determinantal metropolis importance pivoted forward jl countsketch lowrank single exact int16 int8" -- "${cur}"))
                    return 0
                    ;;
                -m)
                    COMPREPLY=($(compgen -W "auto greedy uniform power determinantal metropolis importance pivoted forward jl countsketch lowrank single exact int16 int8" -- "${cur}"))
                    return 0
                    ;;
                --weights)
                    COMPREPLY=($(compgen -W "optimal nonnegative importance uniform power none" -- "${cur}"))
                    return 0
                    ;;
                -w)
                    COMPREPLY=($(compgen -W "optimal nonnegative importance uniform power none" -- "${cur}"))
                    return 0
                    ;;
                --trials)
                    COMPREPLY=()
                    return 0
                    ;;
                --tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --format)
                    COMPREPLY=($(compgen -W "table json csv" -- "${cur}"))
                    return 0
                    ;;
                --output)
                    COMPREPLY=()
                    return 0
                    ;;
                -o)
                    COMPREPLY=()
                    return 0
                    ;;
                --plot)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --percentages)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --percentages-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --percentages-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --skip-rows)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-rows-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-rows-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --missing)
                    COMPREPLY=($(compgen -W "error zero mean pairwise" -- "${cur}"))
                    return 0
                    ;;
                --min-pairs)
                    COMPREPLY=()
                    return 0
                    ;;
                --na-values)
                    COMPREPLY=()
                    return 0
                    ;;
                --kernel)
                    COMPREPLY=($(compgen -W "gaussian matern12 matern32 matern52 cauchy" -- "${cur}"))
                    return 0
                    ;;
                --length-scale)
                    COMPREPLY=()
                    return 0
                    ;;
                --points)
                    local oldifs
                    if [ -n "${IFS+x}" ]; then
                        oldifs="$IFS"
                    fi
                    IFS=$'\n'
                    COMPREPLY=()
                    if [ -n "${oldifs+x}" ]; then
                        IFS="$oldifs"
                    fi
                    if [[ "${BASH_VERSINFO[0]}" -ge 4 ]]; then
                        compopt -o filenames
                    fi
                    return 0
                    ;;
                --measure)
                    COMPREPLY=($(compgen -W "dot cosine covariance correlation spearman euclidean" -- "${cur}"))
                    return 0
                    ;;
                --abs-tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --failure-probability)
                    COMPREPLY=()
                    return 0
                    ;;
                --dtype)
                    COMPREPLY=($(compgen -W "f32 f64" -- "${cur}"))
                    return 0
                    ;;
                --seed)
                    COMPREPLY=()
                    return 0
                    ;;
                --threads)
                    COMPREPLY=()
                    return 0
                    ;;
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__completions)
            opts="-q -h --transpose-a --transpose-b --measure --abs-tol --failure-probability --dtype --seed --threads --quiet --help bash elvish fish powershell zsh"
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 2 && ${prev} =~ ^(completions|help)$ ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                --measure)
                    COMPREPLY=($(compgen -W "dot cosine covariance correlation spearman euclidean" -- "${cur}"))
                    return 0
                    ;;
                --abs-tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --failure-probability)
                    COMPREPLY=()
                    return 0
                    ;;
                --dtype)
                    COMPREPLY=($(compgen -W "f32 f64" -- "${cur}"))
                    return 0
                    ;;
                --seed)
                    COMPREPLY=()
                    return 0
                    ;;
                --threads)
                    COMPREPLY=()
                    return 0
                    ;;
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__error__subcmd__bound)
            opts="-k -w -m -q -h --rank --k --tol --per-row --weights --product --rtol --atol --outright --report --delimiter --delimiter-a --delimiter-b --delimiter-c --decimal --decimal-a --decimal-b --decimal-c --percentages --percentages-a --percentages-b --percentages-c --header --header-a --header-b --header-c --row-names --row-names-a --row-names-b --row-names-c --skip-rows --skip-rows-a --skip-rows-b --skip-rows-c --skip-footer --skip-footer-a --skip-footer-b --skip-footer-c --encoding --encoding-a --encoding-b --encoding-c --comment --comment-a --comment-b --comment-c --columns --columns-a --columns-b --columns-c --drop-columns --drop-columns-a --drop-columns-b --drop-columns-c --ignore-names --missing --min-pairs --na-values --kernel --length-scale --points --method --transpose-a --transpose-b --measure --abs-tol --failure-probability --dtype --seed --threads --quiet --help"
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 2 && ${prev} =~ ^(completions|help)$ ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                --k)
                    COMPREPLY=()
                    return 0
                    ;;
                --rank)
                    COMPREPLY=()
                    return 0
                    ;;
                -k)
                    COMPREPLY=()
                    return 0
                    ;;
                --tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --weights)
                    COMPREPLY=($(compgen -W "optimal nonnegative importance uniform power none" -- "${cur}"))
                    return 0
                    ;;
                -w)
                    COMPREPLY=($(compgen -W "optimal nonnegative importance uniform power none" -- "${cur}"))
                    return 0
                    ;;
                --product)
                    COMPREPLY=()
                    return 0
                    ;;
                --rtol)
                    COMPREPLY=()
                    return 0
                    ;;
                --atol)
                    COMPREPLY=()
                    return 0
                    ;;
                --report)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter-c)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal-c)
                    COMPREPLY=()
                    return 0
                    ;;
                --percentages)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --percentages-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --percentages-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --percentages-c)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header-c)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names-c)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --skip-rows)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-rows-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-rows-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-rows-c)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer-c)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding-c)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment-c)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns-c)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns-c)
                    COMPREPLY=()
                    return 0
                    ;;
                --missing)
                    COMPREPLY=($(compgen -W "error zero mean pairwise" -- "${cur}"))
                    return 0
                    ;;
                --min-pairs)
                    COMPREPLY=()
                    return 0
                    ;;
                --na-values)
                    COMPREPLY=()
                    return 0
                    ;;
                --kernel)
                    COMPREPLY=($(compgen -W "gaussian matern12 matern32 matern52 cauchy" -- "${cur}"))
                    return 0
                    ;;
                --length-scale)
                    COMPREPLY=()
                    return 0
                    ;;
                --points)
                    local oldifs
                    if [ -n "${IFS+x}" ]; then
                        oldifs="$IFS"
                    fi
                    IFS=$'\n'
                    COMPREPLY=()
                    if [ -n "${oldifs+x}" ]; then
                        IFS="$oldifs"
                    fi
                    if [[ "${BASH_VERSINFO[0]}" -ge 4 ]]; then
                        compopt -o filenames
                    fi
                    return 0
                    ;;
                --method)
                    COMPREPLY=($(compgen -W "auto greedy uniform power determinantal metropolis importance pivoted forward jl countsketch lowrank single exact int16 int8" -- "${cur}"))
                    return 0
                    ;;
                -m)
                    COMPREPLY=($(compgen -W "auto greedy uniform power determinantal metropolis importance pivoted forward jl countsketch lowrank single exact int16 int8" -- "${cur}"))
                    return 0
                    ;;
                --measure)
                    COMPREPLY=($(compgen -W "dot cosine covariance correlation spearman euclidean" -- "${cur}"))
                    return 0
                    ;;
                --abs-tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --failure-probability)
                    COMPREPLY=()
                    return 0
                    ;;
                --dtype)
                    COMPREPLY=($(compgen -W "f32 f64" -- "${cur}"))
                    return 0
                    ;;
                --seed)
                    COMPREPLY=()
                    return 0
                    ;;
                --threads)
                    COMPREPLY=()
                    return 0
                    ;;
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__help)
            opts="multiply select error-bound compare completions man help"
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 2 && ${prev} =~ ^(completions|help)$ ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__help__subcmd__compare)
            opts=""
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 3 ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__help__subcmd__completions)
            opts=""
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 3 ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__help__subcmd__error__subcmd__bound)
            opts=""
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 3 ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__help__subcmd__help)
            opts=""
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 3 ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__help__subcmd__man)
            opts=""
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 3 ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__help__subcmd__multiply)
            opts=""
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 3 ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__help__subcmd__select)
            opts=""
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 3 ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__man)
            opts="-q -h --transpose-a --transpose-b --measure --abs-tol --failure-probability --dtype --seed --threads --quiet --help"
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 2 && ${prev} =~ ^(completions|help)$ ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                --measure)
                    COMPREPLY=($(compgen -W "dot cosine covariance correlation spearman euclidean" -- "${cur}"))
                    return 0
                    ;;
                --abs-tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --failure-probability)
                    COMPREPLY=()
                    return 0
                    ;;
                --dtype)
                    COMPREPLY=($(compgen -W "f32 f64" -- "${cur}"))
                    return 0
                    ;;
                --seed)
                    COMPREPLY=()
                    return 0
                    ;;
                --threads)
                    COMPREPLY=()
                    return 0
                    ;;
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__multiply)
            opts="-k -w -o -m -q -h --rank --k --tol --per-row --weights --selection --top --threshold --keep --skip-diagonal --unique-pairs --output --factors --format --labels --report --delimiter --delimiter-a --delimiter-b --decimal --decimal-a --decimal-b --percentages --percentages-a --percentages-b --header --header-a --header-b --row-names --row-names-a --row-names-b --skip-rows --skip-rows-a --skip-rows-b --skip-footer --skip-footer-a --skip-footer-b --encoding --encoding-a --encoding-b --comment --comment-a --comment-b --columns --columns-a --columns-b --drop-columns --drop-columns-a --drop-columns-b --ignore-names --missing --min-pairs --na-values --kernel --length-scale --points --method --transpose-a --transpose-b --measure --abs-tol --failure-probability --dtype --seed --threads --quiet --help"
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 2 && ${prev} =~ ^(completions|help)$ ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                --k)
                    COMPREPLY=()
                    return 0
                    ;;
                --rank)
                    COMPREPLY=()
                    return 0
                    ;;
                -k)
                    COMPREPLY=()
                    return 0
                    ;;
                --tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --weights)
                    COMPREPLY=($(compgen -W "optimal nonnegative importance uniform power none" -- "${cur}"))
                    return 0
                    ;;
                -w)
                    COMPREPLY=($(compgen -W "optimal nonnegative importance uniform power none" -- "${cur}"))
                    return 0
                    ;;
                --selection)
                    COMPREPLY=()
                    return 0
                    ;;
                --top)
                    COMPREPLY=()
                    return 0
                    ;;
                --threshold)
                    COMPREPLY=()
                    return 0
                    ;;
                --keep)
                    COMPREPLY=($(compgen -W "largest smallest absolute" -- "${cur}"))
                    return 0
                    ;;
                --output)
                    COMPREPLY=()
                    return 0
                    ;;
                -o)
                    COMPREPLY=()
                    return 0
                    ;;
                --factors)
                    COMPREPLY=()
                    return 0
                    ;;
                --format)
                    COMPREPLY=($(compgen -W "npy csv tsv mtx npz parquet" -- "${cur}"))
                    return 0
                    ;;
                --report)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --percentages)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --percentages-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --percentages-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --skip-rows)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-rows-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-rows-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --missing)
                    COMPREPLY=($(compgen -W "error zero mean pairwise" -- "${cur}"))
                    return 0
                    ;;
                --min-pairs)
                    COMPREPLY=()
                    return 0
                    ;;
                --na-values)
                    COMPREPLY=()
                    return 0
                    ;;
                --kernel)
                    COMPREPLY=($(compgen -W "gaussian matern12 matern32 matern52 cauchy" -- "${cur}"))
                    return 0
                    ;;
                --length-scale)
                    COMPREPLY=()
                    return 0
                    ;;
                --points)
                    local oldifs
                    if [ -n "${IFS+x}" ]; then
                        oldifs="$IFS"
                    fi
                    IFS=$'\n'
                    COMPREPLY=()
                    if [ -n "${oldifs+x}" ]; then
                        IFS="$oldifs"
                    fi
                    if [[ "${BASH_VERSINFO[0]}" -ge 4 ]]; then
                        compopt -o filenames
                    fi
                    return 0
                    ;;
                --method)
                    COMPREPLY=($(compgen -W "auto greedy uniform power determinantal metropolis importance pivoted forward jl countsketch lowrank single exact int16 int8" -- "${cur}"))
                    return 0
                    ;;
                -m)
                    COMPREPLY=($(compgen -W "auto greedy uniform power determinantal metropolis importance pivoted forward jl countsketch lowrank single exact int16 int8" -- "${cur}"))
                    return 0
                    ;;
                --measure)
                    COMPREPLY=($(compgen -W "dot cosine covariance correlation spearman euclidean" -- "${cur}"))
                    return 0
                    ;;
                --abs-tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --failure-probability)
                    COMPREPLY=()
                    return 0
                    ;;
                --dtype)
                    COMPREPLY=($(compgen -W "f32 f64" -- "${cur}"))
                    return 0
                    ;;
                --seed)
                    COMPREPLY=()
                    return 0
                    ;;
                --threads)
                    COMPREPLY=()
                    return 0
                    ;;
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
        approxmm__subcmd__select)
            opts="-w -o -m -k -q -h --tol --per-row --weights --output --format --report --delimiter --delimiter-a --delimiter-b --decimal --decimal-a --decimal-b --percentages --percentages-a --percentages-b --header --header-a --header-b --row-names --row-names-a --row-names-b --skip-rows --skip-rows-a --skip-rows-b --skip-footer --skip-footer-a --skip-footer-b --encoding --encoding-a --encoding-b --comment --comment-a --comment-b --columns --columns-a --columns-b --drop-columns --drop-columns-a --drop-columns-b --ignore-names --missing --min-pairs --na-values --kernel --length-scale --points --method --rank --k --transpose-a --transpose-b --measure --abs-tol --failure-probability --dtype --seed --threads --quiet --help"
            if [[ ${cur} == -* || ${COMP_CWORD} -eq 2 && ${prev} =~ ^(completions|help)$ ]] ; then
                COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
                return 0
            fi
            case "${prev}" in
                --tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --weights)
                    COMPREPLY=($(compgen -W "optimal nonnegative importance uniform power none" -- "${cur}"))
                    return 0
                    ;;
                -w)
                    COMPREPLY=($(compgen -W "optimal nonnegative importance uniform power none" -- "${cur}"))
                    return 0
                    ;;
                --output)
                    COMPREPLY=()
                    return 0
                    ;;
                -o)
                    COMPREPLY=()
                    return 0
                    ;;
                --format)
                    COMPREPLY=($(compgen -W "json csv" -- "${cur}"))
                    return 0
                    ;;
                --report)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --delimiter-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --decimal-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --percentages)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --percentages-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --percentages-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --header-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names-a)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --row-names-b)
                    COMPREPLY=($(compgen -W "yes no" -- "${cur}"))
                    return 0
                    ;;
                --skip-rows)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-rows-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-rows-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --skip-footer-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --encoding-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --comment-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --columns-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns-a)
                    COMPREPLY=()
                    return 0
                    ;;
                --drop-columns-b)
                    COMPREPLY=()
                    return 0
                    ;;
                --missing)
                    COMPREPLY=($(compgen -W "error zero mean pairwise" -- "${cur}"))
                    return 0
                    ;;
                --min-pairs)
                    COMPREPLY=()
                    return 0
                    ;;
                --na-values)
                    COMPREPLY=()
                    return 0
                    ;;
                --kernel)
                    COMPREPLY=($(compgen -W "gaussian matern12 matern32 matern52 cauchy" -- "${cur}"))
                    return 0
                    ;;
                --length-scale)
                    COMPREPLY=()
                    return 0
                    ;;
                --points)
                    local oldifs
                    if [ -n "${IFS+x}" ]; then
                        oldifs="$IFS"
                    fi
                    IFS=$'\n'
                    COMPREPLY=()
                    if [ -n "${oldifs+x}" ]; then
                        IFS="$oldifs"
                    fi
                    if [[ "${BASH_VERSINFO[0]}" -ge 4 ]]; then
                        compopt -o filenames
                    fi
                    return 0
                    ;;
                --method)
                    COMPREPLY=($(compgen -W "greedy uniform power determinantal metropolis importance pivoted forward" -- "${cur}"))
                    return 0
                    ;;
                -m)
                    COMPREPLY=($(compgen -W "greedy uniform power determinantal metropolis importance pivoted forward" -- "${cur}"))
                    return 0
                    ;;
                --k)
                    COMPREPLY=()
                    return 0
                    ;;
                --rank)
                    COMPREPLY=()
                    return 0
                    ;;
                -k)
                    COMPREPLY=()
                    return 0
                    ;;
                --measure)
                    COMPREPLY=($(compgen -W "dot cosine covariance correlation spearman euclidean" -- "${cur}"))
                    return 0
                    ;;
                --abs-tol)
                    COMPREPLY=()
                    return 0
                    ;;
                --failure-probability)
                    COMPREPLY=()
                    return 0
                    ;;
                --dtype)
                    COMPREPLY=($(compgen -W "f32 f64" -- "${cur}"))
                    return 0
                    ;;
                --seed)
                    COMPREPLY=()
                    return 0
                    ;;
                --threads)
                    COMPREPLY=()
                    return 0
                    ;;
                *)
                    COMPREPLY=()
                    ;;
            esac
            [[ ${cmd} == approxmm ]] && COMPREPLY=( $(compgen -W "${opts}" -- "${cur}") )
            return 0
            ;;
    esac
}

if [[ "${BASH_VERSINFO[0]}" -eq 4 && "${BASH_VERSINFO[1]}" -ge 4 || "${BASH_VERSINFO[0]}" -gt 4 ]]; then
    complete -F _approxmm -o nosort -o bashdefault -o default approxmm
else
    complete -F _approxmm -o bashdefault -o default approxmm
fi
