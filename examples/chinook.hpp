// A music shop in the shape of Luis Rocha's Chinook sample database, and how it is read from SQLite.
#pragma once

#include <hanabox/hanabox.hpp>

#include <sqlite3.h>

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

namespace chinook {

namespace hb = hanabox;

struct Album;
struct Invoice;
struct Line;

struct Artist {
    hb::Id id = 0;
    std::string name;
    hb::Backlink<Album> albums;
};
HANABOX_ENTITY(Artist, (id, hb::assignable), name, albums);

struct Album {
    hb::Id id = 0;
    std::string title;
    hb::ToOne<Artist> artist;
};
HANABOX_ENTITY(Album, (id, hb::assignable), title, artist);

struct Genre {
    hb::Id id = 0;
    std::string name;
};
HANABOX_ENTITY(Genre, (id, hb::assignable), name);

struct Track {
    hb::Id id = 0;
    std::string name;
    std::optional<std::string> composer;
    std::int64_t milliseconds = 0;
    double price = 0;
    hb::ToOne<Album> album;
    hb::ToOne<Genre> genre;
    hb::Backlink<Line> lines;
};
HANABOX_ENTITY(Track, (id, hb::assignable), name, composer, milliseconds, price, album, genre, lines);

struct Playlist {
    hb::Id id = 0;
    std::string name;
    hb::ToMany<Track> tracks;
};
HANABOX_ENTITY(Playlist, (id, hb::assignable), name, tracks);

struct Employee {
    hb::Id id = 0;
    std::string last_name;
    hb::Date hired;
    hb::ToOne<Employee> manager;
};
HANABOX_ENTITY(Employee, (id, hb::assignable), last_name, hired, manager);

struct Customer {
    hb::Id id = 0;
    std::string first_name;
    std::string last_name;
    std::optional<std::string> state;
    std::string country;
    hb::ToOne<Employee> agent;
    hb::Backlink<Invoice> invoices;
};
HANABOX_ENTITY(Customer, (id, hb::assignable), first_name, last_name, state, country, agent, invoices);

struct Invoice {
    hb::Id id = 0;
    hb::Date date;
    std::string country;
    double total = 0;
    hb::ToOne<Customer> customer;
    hb::Backlink<Line> lines;
};
HANABOX_ENTITY(Invoice, (id, hb::assignable), date, country, total, customer, lines);

struct Line {
    hb::Id id = 0;
    double price = 0;
    std::int64_t quantity = 0;
    hb::ToOne<Invoice> invoice;
    hb::ToOne<Track> track;
};
HANABOX_ENTITY(Line, (id, hb::assignable), price, quantity, invoice, track);

using Shop = hb::Module<Artist, Album, Genre, Track, Playlist, Employee, Customer, Invoice, Line>;

/// The columns of one row of an SQL query, from left to right.
class SqlRow {
public:
    explicit SqlRow(sqlite3_stmt* statement) : statement_(statement) {}

    std::int64_t number() { return sqlite3_column_int64(statement_, next_++); }
    hb::Id id() { return static_cast<hb::Id>(number()); }
    hb::Date date() { return hb::Date(std::chrono::seconds(number())); }
    double real() { return sqlite3_column_double(statement_, next_++); }
    std::string text() { return optional_text().value_or(""); }

    std::optional<std::string> optional_text() {
        const unsigned char* text = sqlite3_column_text(statement_, next_++);
        return text == nullptr ? std::nullopt : std::optional<std::string>(reinterpret_cast<const char*>(text));
    }

    [[nodiscard]] bool has_more() const { return next_ < sqlite3_column_count(statement_); }

private:
    sqlite3_stmt* statement_;
    int next_ = 0;
};

class SqlFile {
public:
    SqlFile(const std::string& path, int flags) {
        sqlite3* opened = nullptr;
        const int code = sqlite3_open_v2(path.c_str(), &opened, flags | SQLITE_OPEN_NOMUTEX, nullptr);
        database_.reset(opened);
        check(code);
    }

    /// Runs each statement, and gives `visit` its rows.
    template <std::invocable<SqlRow> Visit>
    void run(const char* sql, Visit visit) const {
        while (*sql != '\0') {
            sqlite3_stmt* prepared = nullptr;
            check(sqlite3_prepare_v2(database_.get(), sql, -1, &prepared, &sql));
            const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement(prepared, sqlite3_finalize);
            while (prepared != nullptr && sqlite3_step(prepared) == SQLITE_ROW) {
                visit(SqlRow(prepared));
            }
            check(sqlite3_reset(prepared));
        }
    }

private:
    void check(int code) const {
        if (code != SQLITE_OK) {
            throw std::runtime_error(std::string("SQLite: ") + sqlite3_errmsg(database_.get()));
        }
    }

    std::unique_ptr<sqlite3, int (*)(sqlite3*)> database_{nullptr, sqlite3_close};
};

/// Copies the columns that the reports use.
inline void load(const SqlFile& file, const hb::Store& store) {
    const auto copy = [&](const char* sql, auto make) {
        const auto box = store.box<decltype(make(std::declval<SqlRow>()))>();
        store.write([&] { file.run(sql, [&](SqlRow row) { box.put(make(row)); }); });
    };
    copy("select ArtistId, Name from Artist", [](SqlRow row) { return Artist{row.id(), row.text()}; });
    copy("select AlbumId, Title, ArtistId from Album",
         [](SqlRow row) { return Album{row.id(), row.text(), row.id()}; });
    copy("select GenreId, Name from Genre", [](SqlRow row) { return Genre{row.id(), row.text()}; });
    copy("select TrackId, Name, Composer, Milliseconds, UnitPrice, AlbumId, GenreId from Track", [](SqlRow row) {
        return Track{row.id(), row.text(), row.optional_text(), row.number(), row.real(), row.id(), row.id()};
    });
    copy("select PlaylistId, Name from Playlist", [&file](SqlRow row) {
        Playlist playlist{row.id(), row.text()};
        file.run(("select TrackId from PlaylistTrack where PlaylistId = " + std::to_string(playlist.id)).c_str(),
                 [&playlist](SqlRow link) { playlist.tracks.add(link.id()); });
        return playlist;
    });
    // Twice, since a manager may come later in the table.
    const auto employee = [](SqlRow row) { return Employee{row.id(), row.text(), row.date(), row.id()}; };
    copy("select EmployeeId, LastName, strftime('%s', HireDate), null from Employee", employee);
    copy("select EmployeeId, LastName, strftime('%s', HireDate), ReportsTo from Employee", employee);
    copy("select CustomerId, FirstName, LastName, State, Country, SupportRepId from Customer", [](SqlRow row) {
        return Customer{row.id(), row.text(), row.text(), row.optional_text(), row.text(), row.id()};
    });
    copy("select InvoiceId, strftime('%s', InvoiceDate), BillingCountry, Total, CustomerId from Invoice",
         [](SqlRow row) { return Invoice{row.id(), row.date(), row.text(), row.real(), row.id()}; });
    copy("select InvoiceLineId, UnitPrice, Quantity, InvoiceId, TrackId from InvoiceLine",
         [](SqlRow row) { return Line{row.id(), row.real(), row.number(), row.id(), row.id()}; });
}

} // namespace chinook
