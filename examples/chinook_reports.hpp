// Seventeen everyday questions about the shop. Each SQL statement is one query, or two where it has a subquery.
#pragma once

#include "chinook.hpp"

#include <array>
#include <charconv>
#include <string>
#include <tuple>

namespace chinook {

/// Spells results as the sqlite3 shell does, with money to the cent.
class Printer {
public:
    std::string text;

    template <class... Values>
    void row(const Values&... values) {
        ((text += spelt(values), text += '|'), ...);
        text.back() = '\n';
    }

    template <class Select>
    void rows(const Select& select) {
        select.visit(
            [this](const auto& values) { std::apply([this](const auto&... each) { this->row(each...); }, values); });
    }

private:
    static std::string_view spelt(const std::string& value) { return value; }
    static std::string spelt(std::integral auto number) { return std::to_string(number); }

    static std::string spelt(double money) {
        std::array<char, 32> digits{};
        return {digits.data(), std::to_chars(digits.begin(), digits.end(), money, std::chars_format::fixed, 2).ptr};
    }

    static std::string spelt(hb::Date date) {
        const std::chrono::year_month_day day(std::chrono::floor<std::chrono::days>(date));
        const auto padded = [](unsigned number) { return (number < 10 ? "-0" : "-") + std::to_string(number); };
        return std::to_string(int{day.year()}) + padded(unsigned{day.month()}) + padded(unsigned{day.day()});
    }

    template <class V>
    static std::string spelt(const std::optional<V>& value) {
        return value ? std::string(spelt(*value)) : "";
    }
};

class Reports {
public:
    struct Report {
        const char* title;
        void (Reports::*print)(Printer&) const;
    };

    explicit Reports(hb::Store store) : store_(std::move(store)) {}

    static auto all() {
        return std::to_array<Report>({
            {"invoices of customers in Brazil", &Reports::brazil},
            {"billing countries", &Reports::countries},
            {"invoices and sales in 2021", &Reports::one_year},
            {"sales per year", &Reports::years},
            {"top 5 countries by sales", &Reports::best_countries},
            {"tracks per genre", &Reports::genres},
            {"sales per agent", &Reports::agents},
            {"top 3 artists by revenue", &Reports::best_artists},
            {"first 10 albums by artist", &Reports::albums_by_artist},
            {"tracks per playlist", &Reports::playlists},
            {"artists with 10 albums or more", &Reports::busy_artists},
            {"hired before their manager", &Reports::seniors},
            {"page 3 of tracks by name", &Reports::third_page},
            {"like and glob", &Reports::patterns},
            {"anti-joins, nulls and averages", &Reports::counts},
            {"customers by state, with null", &Reports::states},
            {"bulk update", &Reports::dearer_jazz},
        });
    }

private:
    void brazil(Printer& out) const {
        const auto customer = Invoice_::customer;
        out.rows(
            invoices_.query(customer[Customer_::country] == "Brazil")
                .select(customer[Customer_::first_name + " " + Customer_::last_name], Invoice_::id, Invoice_::date));
    }

    void countries(Printer& out) const { out.rows(invoices_.query().group_by(Invoice_::country).select()); }

    void one_year(Printer& out) const {
        const auto new_year = [](int year) { return std::chrono::sys_days(std::chrono::year(year) / 1 / 1); };
        out.rows(invoices_.query(Invoice_::date >= new_year(2021) && Invoice_::date < new_year(2022))
                     .select(hb::count(), hb::sum(Invoice_::total)));
    }

    void years(Printer& out) const {
        out.rows(invoices_.query().group_by(hb::year(Invoice_::date)).select(hb::sum(Invoice_::total)));
    }

    void best_countries(Printer& out) const {
        const auto sales = hb::sum(Invoice_::total);
        out.rows(invoices_.query().group_by(Invoice_::country).select(sales).order_by(sales, hb::descending).limit(5));
    }

    void genres(Printer& out) const {
        out.rows(tracks_.query(Track_::genre.not_null()).group_by(Track_::genre[Genre_::name]).select(hb::count()));
    }

    void agents(Printer& out) const {
        out.rows(invoices_.query()
                     .group_by(Invoice_::customer[Customer_::agent][Employee_::last_name])
                     .select(hb::sum(Invoice_::total)));
    }

    void best_artists(Printer& out) const {
        const auto artist = Line_::track[Track_::album][Album_::artist];
        const auto revenue = hb::sum(Line_::price * Line_::quantity);
        const auto best = store_.box<Line>().query().group_by(artist).select(artist[Artist_::name], revenue);
        for (const auto& [id, name, earned] : best.order_by(revenue, hb::descending).limit(3).find()) {
            out.row(name, earned);
        }
    }

    void albums_by_artist(Printer& out) const {
        const auto name = Album_::artist[Artist_::name];
        out.rows(store_.box<Album>().query().order_by(name).limit(10).select(name, Album_::title));
    }

    void playlists(Printer& out) const {
        out.rows(store_.box<Playlist>().query().select(Playlist_::id, Playlist_::name, Playlist_::tracks.count()));
    }

    void busy_artists(Printer& out) const {
        out.rows(
            store_.box<Artist>().query(Artist_::albums.count() >= 10).select(Artist_::name, Artist_::albums.count()));
    }

    void seniors(Printer& out) const {
        out.rows(store_.box<Employee>()
                     .query(Employee_::hired < Employee_::manager[Employee_::hired])
                     .select(Employee_::last_name));
    }

    void third_page(Printer& out) const {
        out.rows(tracks_.query().order_by(Track_::name).offset(20).limit(10).select(Track_::id, Track_::name));
    }

    void patterns(Printer& out) const {
        out.row(tracks_.query(Track_::name.like("%love%", hb::ignore_case)).count());
        out.row(tracks_.query(Track_::name.like("the%of%", hb::ignore_case)).count());
        out.row(tracks_.query(Track_::name.glob("[0-9]*")).count());
    }

    void counts(Printer& out) const {
        out.row(store_.box<Artist>().query(Artist_::albums.empty()).count());
        out.row(tracks_.query(Track_::lines.empty()).count());
        out.row(tracks_.query(Track_::composer.is_null()).count());
        out.rows(tracks_.query().select(hb::count_distinct(Track_::composer)));
        const std::optional<double> usual_length = tracks_.query().property(Track_::milliseconds).average();
        out.row(tracks_.query(Track_::milliseconds > usual_length).count());
        const auto is_jazz = Line_::track[Track_::genre][Genre_::name] == "Jazz";
        out.row(customers_.query(Customer_::invoices.link(Invoice_::lines.link(is_jazz))).count());
        // In SQL, a null is neither equal nor unequal.
        out.row(customers_.query(Customer_::state.not_null() && Customer_::state != "CA").count());
        out.row(
            tracks_.query(Track_::composer.not_null() && !Track_::composer.like("%young%", hb::ignore_case)).count());
    }

    void states(Printer& out) const {
        for (const auto& [state, count] :
             customers_.query().group_by(Customer_::state).select(hb::count()).limit(3).find()) {
            out.row(state.value_or("(null)"), count);
        }
    }

    /// It rolls back, so that it can be run again.
    void dearer_jazz(Printer& out) const {
        struct Undo : std::exception {};
        try {
            store_.write([&] {
                const std::uint64_t changed = tracks_.query(Track_::genre[Genre_::name] == "Jazz")
                                                  .update(hb::set(Track_::price, Track_::price + 0.10));
                out.row(changed, tracks_.query().property(Track_::price).sum());
                throw Undo();
            });
        } catch (const Undo&) { // NOLINT(bugprone-empty-catch): it has done its work.
        }
    }

    hb::Store store_;
    hb::Box<Track> tracks_ = store_.box<Track>();
    hb::Box<Customer> customers_ = store_.box<Customer>();
    hb::Box<Invoice> invoices_ = store_.box<Invoice>();
};

} // namespace chinook
