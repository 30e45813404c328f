#ifndef TALWEG_TAO_H
#define TALWEG_TAO_H

#include <petsctao.h>

/* Talweg as a TAO solver, for C and C++. */

#define TAOTALWEG "talweg"

#ifdef __cplusplus
extern "C" {
#endif

/* Makes TAOTALWEG known to TaoSetType and -tao_type. Call it after PetscInitialize. In Fortran it
   is `call TalwegTaoRegister(ierr)`. The option `-dll_append /path/libtalweg.so` does the same. */
PetscErrorCode TalwegTaoRegister(void);

#ifdef __cplusplus
}
#endif

#endif
