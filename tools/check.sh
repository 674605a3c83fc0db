#!/usr/bin/env bash
# R CMD check --as-cran, less the checks that need a network or LaTeX. Fails on
# an error, a warning, or any finding of the code analysis. Arguments go to R CMD check.
set -euo pipefail
export CONDMEDIAN_REPS=${CONDMEDIAN_REPS:-20}
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
export _R_CHECK_FORCE_SUGGESTS_=false # those of `make integration`
rm -rf _build/check
# R CMD build would copy all of _build before it left that out.
mkdir -p _build/check/source
tar -c --exclude ./_build --exclude ./.git . | tar -x -C _build/check/source
cd _build/check
R CMD build source
R CMD check --as-cran --no-manual "$@" condmedian_*.tar.gz
log=condmedian.Rcheck/00check.log
if grep -E '^Status:.*(ERROR|WARNING)' $log; then exit 1; fi
grep -E 'checking R code for possible problems .*OK' $log
