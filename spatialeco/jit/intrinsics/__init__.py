"""Operations written in LLVM's instructions. These modules import numba, so only compiling loads
them: compiled code names each through its `stand_in`."""
