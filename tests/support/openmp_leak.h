/* LLVM's OpenMP runtime loses a little memory when threads that have led teams end. One file of a
 * program that has such threads includes this, so that LeakSanitizer passes that over. */
#ifndef PMG_TESTS_SUPPORT_OPENMP_LEAK_H
#define PMG_TESTS_SUPPORT_OPENMP_LEAK_H

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
__attribute__((visibility("default"))) const char *__lsan_default_suppressions(void);
const char *__lsan_default_suppressions(void) {
    return "leak:libomp.so";
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

#endif
