/* Macros that fill in a struct kernel_variants from the builds of a kernel. */
#pragma once

#include "scheduler/program/program.h"

/* A kernel is built for each width (its number of lanes) as NAME_WIDTH, and for each SIMD level. */
#define KERNEL_BUILDS(name)                                                                        \
    SIMD_NAMES(name##_1), SIMD_NAMES(name##_4), SIMD_NAMES(name##_8), SIMD_NAMES(name##_16)
#define KERNEL_WIDTH(name, lanes)                                                                  \
    {                                                                                              \
        lanes,                                                                                     \
        {                                                                                          \
            SIMD_ADDRESSES(name##_##lanes)                                                         \
        }                                                                                          \
    }
#define KERNEL_WIDTHS(name)                                                                        \
    {                                                                                              \
        KERNEL_WIDTH(name, 1), KERNEL_WIDTH(name, 4), KERNEL_WIDTH(name, 8),                       \
            KERNEL_WIDTH(name, 16)                                                                 \
    }
/* For a program that has one lane and gains nothing from SIMD. */
#define SCALAR_WIDTHS(program)                                                                     \
    {                                                                                              \
        {                                                                                          \
            1,                                                                                     \
            {                                                                                      \
                &(program), &(program), &(program)                                                 \
            }                                                                                      \
        }                                                                                          \
    }
