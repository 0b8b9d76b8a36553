// The reports of examples/chinook_reports.hpp against their SQL, on generated data with Chinook's proportions and
// indexes.
#include "../examples/chinook_reports.hpp"
#include "harness.hpp"

#include <random>

namespace hanabox::bench {
namespace {

using detail::concat;

constexpr std::array exercises{
    "select c.FirstName||' '||c.LastName, InvoiceId, date(InvoiceDate) from Invoice i join Customer c "
    "using(CustomerId) where c.Country='Brazil' order by InvoiceId;",
    "select distinct BillingCountry from Invoice order by 1;",
    "select count(*), printf('%.2f',sum(Total)) from Invoice where InvoiceDate>='2021-01-01' and "
    "InvoiceDate<'2022-01-01';",
    "select strftime('%Y',InvoiceDate), printf('%.2f',sum(Total)) from Invoice group by 1;",
    "select BillingCountry, printf('%.2f',sum(Total)) from Invoice group by 1 order by sum(Total) desc limit 5;",
    "select g.Name, count(*) from Track join Genre g using(GenreId) group by 1 order by 1;",
    "select e.LastName, printf('%.2f',sum(Total)) from Invoice join Customer c using(CustomerId) join Employee e "
    "on e.EmployeeId=c.SupportRepId group by 1 order by 1;",
    "select ar.Name, printf('%.2f',sum(l.UnitPrice*Quantity)) from InvoiceLine l join Track using(TrackId) join "
    "Album using(AlbumId) join Artist ar using(ArtistId) group by ar.ArtistId order by sum(l.UnitPrice*Quantity) "
    "desc limit 3;",
    "select Name, Title from Album join Artist using(ArtistId) order by Name, AlbumId limit 10;",
    "select p.PlaylistId, Name, count(TrackId) from Playlist p left join PlaylistTrack using(PlaylistId) group by"
    " 1;",
    "select Name, count(*) from Album join Artist using(ArtistId) group by ArtistId having count(*)>=10 order by "
    "ArtistId;",
    "select e.LastName from Employee e join Employee m on e.ReportsTo=m.EmployeeId where e.HireDate<m.HireDate "
    "order by e.EmployeeId;",
    "select TrackId, Name from Track order by Name, TrackId limit 10 offset 20;",
    "select count(*) from Track where Name like '%love%'; select count(*) from Track where Name like 'the%of%'; "
    "select count(*) from Track where Name glob '[0-9]*';",
    "select count(*) from Artist where ArtistId not in (select ArtistId from Album); select count(*) from Track "
    "where TrackId not in (select TrackId from InvoiceLine); select count(*) from Track where Composer is null; "
    "select count(distinct Composer) from Track; select count(*) from Track where Milliseconds>(select "
    "avg(Milliseconds) from Track); select count(distinct CustomerId) from Invoice join InvoiceLine "
    "using(InvoiceId) join Track using(TrackId) join Genre g using(GenreId) where g.Name='Jazz'; select count(*) "
    "from Customer where State<>'CA'; select count(*) from Track where Composer not like '%young%';",
    "select coalesce(State,'(null)'), count(*) from Customer group by State order by State limit 3;",
    "begin; update Track set UnitPrice=UnitPrice+0.10 where GenreId=(select GenreId from Genre where "
    "Name='Jazz'); select changes(), printf('%.2f',sum(UnitPrice)) from Track; rollback;",
};

constexpr const char* chinook_tables = R"(
    create table Artist (ArtistId integer primary key, Name text);
    create table Album (AlbumId integer primary key, Title text not null, ArtistId integer not null);
    create table Genre (GenreId integer primary key, Name text);
    create table Track (TrackId integer primary key, Name text not null, Composer text, Milliseconds integer not null,
                        UnitPrice real not null, AlbumId integer, GenreId integer);
    create table Playlist (PlaylistId integer primary key, Name text);
    create table PlaylistTrack (PlaylistId integer not null, TrackId integer not null, primary key (PlaylistId, TrackId));
    create table Employee (EmployeeId integer primary key, LastName text not null, HireDate text, ReportsTo integer);
    create table Customer (CustomerId integer primary key, FirstName text not null, LastName text not null, State text,
                           Country text, SupportRepId integer);
    create table Invoice (InvoiceId integer primary key, InvoiceDate text not null, BillingCountry text,
                          Total real not null, CustomerId integer not null);
    create table InvoiceLine (InvoiceLineId integer primary key, UnitPrice real not null, Quantity integer not null,
                              InvoiceId integer not null, TrackId integer not null);)";

constexpr const char* chinook_indexes = R"(
    create index AlbumArtist on Album (ArtistId);
    create index TrackAlbum on Track (AlbumId);
    create index TrackGenre on Track (GenreId);
    create index PlaylistTrackPlaylist on PlaylistTrack (PlaylistId);
    create index PlaylistTrackTrack on PlaylistTrack (TrackId);
    create index EmployeeManager on Employee (ReportsTo);
    create index CustomerAgent on Customer (SupportRepId);
    create index InvoiceCustomer on Invoice (CustomerId);
    create index LineInvoice on InvoiceLine (InvoiceId);
    create index LineTrack on InvoiceLine (TrackId);
    analyze;)";

/// Fills the tables. Chinook has 2,240 invoice lines, and its other tables grow with those, but for genres and
/// playlists. Lines follow their invoices and tracks their albums, as there. All other links are at random.
class ChinookGenerator {
public:
    ChinookGenerator(const chinook::SqlFile& file, std::size_t lines) : file_(file), lines_(lines) {}

    void run() {
        const std::size_t artists = scaled(275);
        const std::size_t albums = scaled(347);
        const std::size_t tracks = scaled(3503);
        const std::size_t employees = scaled(8);
        const std::size_t customers = scaled(59);
        const std::size_t invoices = scaled(412);
        fill("Artist", artists, [&](std::size_t id) { return concat({id, ", ", words(3)}); });
        // A few artists have many albums, and many have none.
        fill("Album", albums,
             [&](std::size_t id) { return concat({id, ", ", words(4), ", ", one_to(one_to(one_to(artists)))}); });
        fill("Genre", 25,
             [&](std::size_t id) { return concat({id, ", '", id == 2 ? "Jazz" : concat({"Genre ", id}), "'"}); });
        fill("Track", tracks, [&](std::size_t id) {
            return concat({id, ", ", words(4), ", ", one_to(4) == 1 ? "null" : words(3), ", ", one_to(600'000), ", ",
                           price(), ", ", 1 + ((id - 1) * albums / tracks), ", ", one_to(25)});
        });
        fill("Playlist", 18, [&](std::size_t id) { return concat({id, ", ", words(2)}); });
        execute(R"(insert into PlaylistTrack select PlaylistId, TrackId from Playlist, Track
                   where (PlaylistId in (1, 8) or (PlaylistId > 8 and Milliseconds % 20 = PlaylistId)))");
        fill("Employee", employees, [&](std::size_t id) {
            return concat(
                {id, ", 'Agent ", id, "', ", date(one_to(3000)), ", ", id == 1 ? "null" : concat({one_to(id - 1)})});
        });
        fill("Customer", customers, [&](std::size_t id) {
            const std::string state = one_to(10) == 1 ? "'CA'" : concat({"'S", one_to(24), "'"});
            return concat({id, ", ", words(1), ", ", words(1), ", ", one_to(2) == 1 ? "null" : state, ", ", country(),
                           ", ", one_to(employees)});
        });
        fill("Invoice", invoices, [&](std::size_t id) {
            return concat({id, ", ", date(id * 1825 / invoices), ", ", country(), ", ", one_to(2500), " / 100.0, ",
                           one_to(customers)});
        });
        fill("InvoiceLine", lines_, [&](std::size_t id) {
            return concat({id, ", ", price(), ", ", one_to(one_to(9)), ", ", 1 + ((id - 1) * invoices / lines_), ", ",
                           one_to(tracks)});
        });
    }

    void execute(const std::string& sql) const {
        file_.run(sql.c_str(), [](chinook::SqlRow /*row*/) {});
    }

private:
    [[nodiscard]] std::size_t scaled(std::size_t in_chinook) const {
        return std::max<std::size_t>(8, in_chinook * lines_ / 2240);
    }
    std::size_t one_to(std::size_t count) { return 1 + (random_() % count); }
    const char* price() { return one_to(16) == 1 ? "1.99" : "0.99"; }
    std::string country() { return one_to(12) == 1 ? "'Brazil'" : concat({"'Country ", one_to(23), "'"}); }
    static std::string date(std::size_t day) { return concat({"datetime('2021-01-01', '+", day, " days')"}); }

    std::string words(std::size_t most) {
        constexpr std::array common{"The", "of", "Love", "Young", "Night", "20", "my", "Blue", "in", "Glove"};
        std::string text;
        for (std::size_t count = one_to(most); count > 0; --count) {
            text += text.empty() ? "'" : " ";
            if (one_to(3) == 1) {
                text += common.at(random_() % common.size());
                continue;
            }
            for (std::size_t letters = 2 + one_to(5), at = 0; at < letters; ++at) {
                text += static_cast<char>((at == 0 ? 'A' : 'a') + (random_() % 26));
            }
        }
        return text + "'";
    }

    void fill(std::string_view table, std::size_t count, detail::FunctionRef<std::string(std::size_t)> values) const {
        std::string rows;
        for (std::size_t id = 1; id <= count; ++id) {
            rows += concat({rows.empty() ? "(" : ", (", values(id), ")"});
            if (id % 200 == 0 || id == count) {
                execute(concat({"insert into ", table, " values ", std::exchange(rows, {})}));
            }
        }
    }

    const chinook::SqlFile& file_;
    std::size_t lines_;
    std::mt19937_64 random_{1};
};

/// Both databases, as files, with SQLite set up as in sqlite_peer.cpp.
class ChinookPair {
public:
    ChinookPair(const std::filesystem::path& folder, std::size_t lines)
        : file_(folder / "chinook.sqlite", SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE),
          store_(open_store(folder / "store", detail::checked_declarations<chinook::Shop>(),
                            {.model_mode = ModelMode::update})) {
        ChinookGenerator generator(file_, lines);
        generator.execute(concat({"pragma journal_mode = wal; pragma synchronous = full; pragma cache_size = -1000000;"
                                  "pragma mmap_size = 8000000000; pragma temp_store = memory; begin;",
                                  chinook_tables}));
        generator.run();
        generator.execute(concat({chinook_indexes, "commit; pragma wal_checkpoint(truncate);"}));
        chinook::load(file_, store_);
        for (std::size_t exercise = 0; exercise < exercises.size(); ++exercise) { // This also warms the caches.
            if (in_hanabox(exercise) != in_sqlite(exercise)) {
                throw std::runtime_error(
                    concat({"SQLite gives another result for report ", exercise + 1, ":\n",
                            in_sqlite(exercise).substr(0, 300), "against\n", in_hanabox(exercise).substr(0, 300)}));
            }
        }
    }

    [[nodiscard]] std::string in_hanabox(std::size_t exercise) const {
        chinook::Printer out;
        (chinook::Reports(store_).*chinook::Reports::all().at(exercise).print)(out);
        return std::move(out.text);
    }

    [[nodiscard]] std::string in_sqlite(std::size_t exercise) const {
        std::string text;
        file_.run(exercises.at(exercise), [&text](chinook::SqlRow row) {
            while (row.has_more()) {
                text.append(row.text()).push_back('|');
            }
            text.back() = '\n';
        });
        return text;
    }

private:
    chinook::SqlFile file_;
    Store store_;
};

} // namespace

void add_chinook(Folders& folders, std::size_t lines) {
    const auto pair = std::make_shared<std::optional<ChinookPair>>();
    for (std::size_t exercise = 0; exercise < exercises.size(); ++exercise) {
        for (const auto& [peer, member] :
             {std::pair("hanabox", &ChinookPair::in_hanabox), std::pair("SQLite", &ChinookPair::in_sqlite)}) {
            const auto run = [=, &folders, ask = member](Counters& /*counters*/) {
                const ChinookPair& both =
                    *pair ? **pair : pair->emplace(folders.own(concat({"chinook-", lines})), lines);
                return seconds_for([&] { benchmark::DoNotOptimize((both.*ask)(exercise)); });
            };
            add_benchmark(concat({"chinook/", exercise + 1, ". ", chinook::Reports::all().at(exercise).title, "/",
                                  lines, "/", peer}),
                          run);
        }
    }
}

} // namespace hanabox::bench
