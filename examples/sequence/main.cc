// Prints ids that never come twice, whatever crash comes between. Usage: sequence DIRECTORY COUNT

#include <recount/engine.h>

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: sequence DIRECTORY COUNT\n";
    return 2;
  }
  try {
    recount::Database database(argv[1], {{"policy", "strict"}, {"interval", "10"}});
    recount::Sequence tickets = database.sequence("tickets");
    for (int left = std::stoi(argv[2]); left > 0; --left) std::cout << tickets.next() << std::endl;
  } catch (const std::exception& error) {
    std::cerr << "sequence: " << error.what() << '\n';
    return 1;
  }
}
