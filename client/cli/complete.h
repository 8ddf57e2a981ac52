/* Implements `gsctl __complete WORD...` for the shells' completion scripts. The last word is the
 * one being typed. Each line of output is a candidate, a tab and a description; or the only line is
 * :files, :folders or :users, which the shell then lists itself. A server that is absent, slow or
 * refuses the call means fewer candidates, never a message. */
#pragma once

/* `words` ends in NULL. */
void complete_print(char **words);
