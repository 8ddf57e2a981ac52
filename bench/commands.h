/* gsbench's commands. Each takes the words after its name and returns the exit status. */
#pragma once

#include "base/error.h"

enum command_status {
    COMMAND_DONE,
    COMMAND_FAILED,
    COMMAND_USAGE,
    COMMAND_NO_SERVER,
};

enum command_status command_files(int argc, char **argv, struct error *error);
enum command_status command_generate(int argc, char **argv, struct error *error);
enum command_status command_growth(int argc, char **argv, struct error *error);
enum command_status command_run(int argc, char **argv, struct error *error);
enum command_status command_suite(int argc, char **argv, struct error *error);
enum command_status command_tenants(int argc, char **argv, struct error *error);
