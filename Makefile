# Every target first installs the R packages that it needs and you lack.
.PHONY: demo test integration install paper check lint format document coverage sanitize \
  bench bench-accuracy bench-stream site clean

RSCRIPT = Rscript
NEED = $(RSCRIPT) tools/dependencies.R
JOBS = MAKEFLAGS=-j2
CPP_FILES = $(filter-out src/RcppExports.cpp, \
  $(wildcard src/*.cpp src/*.h src/reader/*.cpp src/reader/*.h src/core/*/*.cpp \
    src/core/*/*.h tools/*.cpp))

demo: install
	$(RSCRIPT) tools/demo.R bikes.png

test: install
	$(NEED) test
	$(RSCRIPT) tools/test.R

integration: install
	$(NEED) test containers
	TESTS=tests/integration $(RSCRIPT) tools/test.R

install:
	$(NEED) package
	$(JOBS) R CMD INSTALL .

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
	$(NEED) package test coverage
	$(JOBS) $(RSCRIPT) tools/coverage.R

sanitize:
	$(NEED) package test
	$(JOBS) tools/sanitize.sh

bench: install
	$(NEED) bench peers
	$(RSCRIPT) bench/speed.R
	$(RSCRIPT) bench/scaling.R
	$(RSCRIPT) bench/analysis.R
	$(RSCRIPT) bench/electricity.R
	$(RSCRIPT) bench/shapes.R

bench-accuracy: install
	$(NEED) bench
	$(RSCRIPT) bench/spread.R
	$(RSCRIPT) bench/accuracy.R
	$(RSCRIPT) bench/coverage.R
	$(RSCRIPT) bench/dependence.R

bench-stream: install
	$(NEED) bench
	$(RSCRIPT) bench/stream.R
	$(RSCRIPT) bench/pivot.R

site: install
	$(NEED) test vignettes site
	$(RSCRIPT) -e 'pkgdown::build_site(install = FALSE)'

clean:
	rm -rf _build docs bikes.png src/*.o src/*.so src/*/*.o src/core/*/*.o
