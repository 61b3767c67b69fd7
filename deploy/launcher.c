// Stands in a bundle's bin/ for a program in its libexec/, and starts that with the bundle's own
// loader and libraries. It is linked statically, so it needs nothing of the system, not even a
// shell.
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

int main(int argc, char** argv) {
  char* root = realpath((const char*)getauxval(AT_EXECFN), NULL);
  char** arguments = calloc(argc + 6, sizeof(char*));
  if (root == NULL || arguments == NULL) return perror(argv[0]), 1;
  char* name = strrchr(root, '/');
  *name++ = '\0';
  arguments[1] = "--library-path";
  arguments[3] = "--argv0";
  arguments[4] = name;
  if (asprintf(&arguments[0], "%s/../lib/ld.so", root) < 0 ||
      asprintf(&arguments[2], "%s/../lib", root) < 0 ||
      asprintf(&arguments[5], "%s/../libexec/%s", root, name) < 0)
    return perror(name), 1;
  memcpy(arguments + 6, argv + 1, (argc - 1) * sizeof(char*));
  // A sourced ROS sets these for the system's own programs.
  unsetenv("LD_PRELOAD");
  unsetenv("LD_LIBRARY_PATH");
  execv(arguments[0], arguments);
  fprintf(stderr, "%s: %s: %m. Unpack the whole archive, for this kind of CPU.\n", name,
          arguments[0]);
  return 1;
}
