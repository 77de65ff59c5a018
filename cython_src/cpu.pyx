"""Which kernel builds this processor and operating system can run."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define HAS(feature) 0
    #endif
    static int runs_avx2(void) { return HAS("avx2") && HAS("fma"); }
    static int runs_avx512(void) { return runs_avx2() && HAS("avx512f") && HAS("avx512dq"); }
    """
    bint runs_avx2()
    bint runs_avx512()


def supported():
    """Names, from the most portable to the fastest."""
    return ["baseline"] + ["avx2"] * runs_avx2() + ["avx512"] * runs_avx512()
