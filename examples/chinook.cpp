// Reports without hand-written loops, on the Chinook sample database: https://github.com/lerocha/chinook-database
#include "chinook_reports.hpp"

#include <iostream>

int main(int argc, char** argv) try {
    if (argc != 2) {
        std::cerr << "Usage: chinook FILE\nReads the Chinook database in that SQLite file, and prints 17 reports.\n";
        return 2;
    }
    const hanabox::Store store = hanabox::Store::in_memory<chinook::Shop>();
    chinook::load(chinook::SqlFile(argv[1], SQLITE_OPEN_READONLY), store);
    const chinook::Reports reports(store);
    for (int number = 0; const auto& [title, print] : chinook::Reports::all()) {
        chinook::Printer out;
        (reports.*print)(out);
        std::cout << 'Q' << ++number << ' ' << title << '\n' << out.text;
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << "chinook: " << error.what() << '\n';
    return 1;
}
