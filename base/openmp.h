/*
 * Hides the variables OMP_* and GOMP_* from the OpenMP runtime. A cluster sets them for other
 * programs, and they would pin all of our threads to one core, or start fewer than we ask for. Our
 * programs choose their own thread counts, and run wherever their affinity mask allows.
 *
 * libgomp reads the variables and binds the main thread while it is being loaded, so a program that
 * links this module hides them even earlier. A shared library cannot link this module.
 */
#pragma once

/* Puts the variables back, for child processes. Call it at the start of main, before anything
 * changes the environment. Returns the first of them as NAME=VALUE, or NULL if there are none. */
const char *openmp_restore_environment(void);
