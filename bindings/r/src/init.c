/* Registers the one entry point, which is in rust/src/lib.rs. */

#include <stdint.h>

#include <Rinternals.h>
#include <R_ext/Rdynload.h>

SEXP savvy_call__ffi(SEXP command, SEXP arguments, SEXP tick);

/* savvy sets the lowest bit of a result that is a message, or a jump that R began in `tick`. */
static SEXP call_core(SEXP command, SEXP arguments, SEXP tick) {
    uintptr_t bits = (uintptr_t)savvy_call__ffi(command, arguments, tick);
    SEXP result = (SEXP)(bits & ~(uintptr_t)1);
    if (bits % 2 == 0) {
        return result;
    }
    if (TYPEOF(result) == CHARSXP) {
        Rf_errorcall(R_NilValue, "%s", CHAR(result));
    }
    R_ContinueUnwind(result);
}

void R_init_lsqtree(DllInfo *library) {
    static const R_CallMethodDef entries[] = {{"call_core", (DL_FUNC)&call_core, 3}, {NULL, NULL, 0}};
    R_registerRoutines(library, NULL, entries, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
