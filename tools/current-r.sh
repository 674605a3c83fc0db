#!/usr/bin/env bash
# Runs the tests and R CMD check under R 4.5, in a Debian 13 under _build. Needs Debian, and root.
set -euo pipefail
export DEBIAN_FRONTEND=noninteractive
root=$PWD/_build/trixie
log=$PWD/_build/trixie.log
mkdir -p _build
quietly() { "$@" >>"$log" 2>&1 || { tail -n 30 "$log"; exit 1; }; }

if [ ! -x "$root/usr/bin/apt-get" ]; then
  quietly apt-get install -y -qq --no-install-recommends debootstrap debian-archive-keyring
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  quietly debootstrap --variant=minbase trixie "$root" "$mirror"
fi
cp -L /etc/hosts /etc/resolv.conf "$root/etc"
quietly chroot "$root" apt-get install -y -qq --no-install-recommends \
  r-base-dev pandoc qpdf ccache r-cran-{rcpp,rcppeigen,cli,rlang,generics,ggplot2} \
  r-cran-{testthat,callr,withr,tibble,data.table,dbi,rsqlite,future,bit64,units,nlme,knitr,rmarkdown}

rm -rf "$root/condmedian"
mkdir "$root/condmedian"
tar -c --exclude ./_build --exclude ./.git --exclude '*.o' --exclude '*.so' . |
  tar -x -C "$root/condmedian"

# The mounts and the processes end with this script.
unshare --mount --pid --fork --kill-child sh -ec '
  mount -t proc proc "$0/proc"
  mount --rbind /dev "$0/dev"
  exec chroot "$0" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/lib/ccache:/usr/bin:/bin \
    CCACHE_NOHASHDIR=1 R_MAKEVARS_USER=/condmedian/tools/install.mk \
    sh -ec "cd /condmedian; R --version | sed -n 1p; make test; tools/check.sh --no-tests"
' "$root"
