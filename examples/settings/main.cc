// settings DIRECTORY        prints the settings
// settings DIRECTORY TEXT   saves them

#include <iostream>

#include "settings_file.h"

int main(int argc, char** argv) {
  if (argc == 2) {
    std::cout << load_settings(argv[1]) << '\n';
    return 0;
  }
  if (argc != 3 || !save_settings(argv[1], argv[2])) return 1;
  std::cout << "saved\n";
  return 0;
}
