# Compiler settings for what `make` installs, after your own. Debugging symbols take a third of the
# time to compile, and nine tenths of the size.
-include $(HOME)/.R/Makevars
CFLAGS += -g0
CXXFLAGS += -g0
CXX11FLAGS += -g0
CXX14FLAGS += -g0
CXX17FLAGS += -g0
CXX20FLAGS += -g0
