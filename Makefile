# Every target first installs the R packages that it needs and you lack.
.PHONY: demo test integration current-r install paper check lint format document coverage sanitize fuzz \
  bench bench-accuracy bench-stream site clean

RSCRIPT = Rscript
NEED = $(RSCRIPT) tools/dependencies.R
JOBS = MAKEFLAGS="-j2 -s"
export R_MAKEVARS_USER ?= $(CURDIR)/tools/install.mk
FUTURE = $(CURDIR)/_build/future
CPP_FILES = $(filter-out src/RcppExports.cpp, \
  $(wildcard src/*.cpp src/*.h src/reader/*.cpp src/reader/*.h src/core/*/*.cpp \
    src/core/*/*.h tools/*.cpp))
SERVERS = iproute2 openssh-server openssh-client postgresql libpq-dev qemu-user \
  g++-aarch64-linux-gnu g++-mingw-w64-x86-64-posix $(addprefix r-cran-, dplyr ks fields desolve \
  ksamples locfit httr checkmate purrr zoo xts abind doparallel blob hms lubridate bit64 dbi \
  rsqlite tibble units pcapp rcpparmadillo rspectra robustbase)

demo: install
	$(RSCRIPT) tools/demo.R bikes.png

test: install
	$(NEED) test
	$(RSCRIPT) tools/test.R

# Needs Debian, and root.
integration: install
	DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $(SERVERS) >/dev/null
	$(NEED) test extras integration
	$(RSCRIPT) tools/test.R 'classes|dbi|input-frames|presentations|released|pivot-cursor|dependence'
	tools/integration.sh
	$(RSCRIPT) tools/current-future.R $(FUTURE)
	R_LIBS=$(FUTURE):$$R_LIBS tools/integration.sh 'hosts|slurm'
	R_LIBS=$(FUTURE):$$R_LIBS timeout 15m $(RSCRIPT) tools/test.R 'shards|sample|outliers-source'
	tools/core.sh aarch64 aarch64-linux-gnu-g++ -O1 -static
	qemu-aarch64 _build/aarch64/run.exe
	tools/core.sh mingw x86_64-w64-mingw32-g++-posix -O1 -Wall -Wextra -Werror

# Needs Debian, and root.
current-r:
	tools/current-r.sh

fuzz:
	tools/fuzz.sh

install:
	$(NEED) package
	$(JOBS) R CMD INSTALL --strip .

paper: install
	$(NEED) vignettes
	$(RSCRIPT) -e 'rmarkdown::render("vignettes/paper.Rmd", output_dir = "_build")'

check:
	$(NEED) package test vignettes
	$(JOBS) tools/check.sh

lint: install
	$(NEED) lint
	$(RSCRIPT) tools/lint.R
	$(RSCRIPT) tools/layers.R
	clang-format --dry-run --Werror $(CPP_FILES)
	tools/analyse.sh $(filter %.cpp, $(CPP_FILES))

format:
	clang-format -i $(CPP_FILES)

document:
	$(NEED) package document
	$(RSCRIPT) -e 'Rcpp::compileAttributes()'
	$(MAKE) install
	$(RSCRIPT) -e 'roxygen2::roxygenise(load_code = "installed")'

coverage:
	$(NEED) package test extras coverage
	$(JOBS) $(RSCRIPT) tools/coverage.R

sanitize:
	$(NEED) package test extras
	$(JOBS) tools/sanitize.sh

bench: install
	$(NEED) bench peers
	$(RSCRIPT) bench/speed.R
	$(RSCRIPT) bench/release.R
	$(RSCRIPT) bench/scaling.R
	$(RSCRIPT) bench/analysis.R
	$(RSCRIPT) bench/spline.R
	$(RSCRIPT) bench/fleets.R
	$(RSCRIPT) bench/prediction.R
	$(RSCRIPT) bench/shapes.R
	$(RSCRIPT) bench/later.R

bench-accuracy: install
	$(NEED) bench
	$(RSCRIPT) bench/spread.R
	$(RSCRIPT) bench/accuracy.R
	$(RSCRIPT) bench/coverage.R
	$(RSCRIPT) bench/spline-coverage.R
	$(RSCRIPT) bench/passes.R
	$(RSCRIPT) bench/mixed.R
	$(RSCRIPT) bench/dependence.R
	$(RSCRIPT) bench/questions.R
	$(RSCRIPT) bench/small.R
	$(RSCRIPT) bench/studies.R
	$(RSCRIPT) bench/gaps.R
	$(RSCRIPT) bench/totals.R

bench-stream: install
	$(NEED) bench
	$(RSCRIPT) bench/stream.R
	$(RSCRIPT) bench/pivot.R

# The README links to the vignettes' sources, and the home page must link to their pages.
site: install
	$(NEED) test extras vignettes site
	$(RSCRIPT) -e 'options(pkgdown.internet = FALSE); pkgdown::build_site(install = FALSE)'
	perl -pi -e 's|vignettes/([\w-]+)\.Rmd|articles/$$1.html|g' docs/index.html

clean:
	rm -rf _build docs bikes.png src/*.o src/*.so src/*/*.o src/core/*/*.o
