# Compiler settings for what `make` installs, after your own. Debugging symbols slow the compiler, and
# make up most of a library's size.
-include $(HOME)/.R/Makevars
CFLAGS += -g0
CXXFLAGS += -g0
CXX11FLAGS += -g0
CXX14FLAGS += -g0
CXX17FLAGS += -g0
CXX20FLAGS += -g0
