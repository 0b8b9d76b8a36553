// The two databases that the benchmark of full-text search compares.
#pragma once

#include "../../tools/sqlite/connection.hpp"

#include <hanabox/text_search.hpp>

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace hanabox::bench {

struct Document {
    Id id = 0;
    std::string text;
};
HANABOX_ENTITY(Document, (id, assignable), (text, text_indexed));

/// Objects, each with its relevance.
using TopTen = std::vector<std::pair<Document, double>>;

/// Each call that writes is one commit.
class TextPeer {
public:
    TextPeer() = default;
    TextPeer(const TextPeer&) = delete;
    TextPeer& operator=(const TextPeer&) = delete;
    virtual ~TextPeer() = default;

    /// Makes the database, or opens it again. Unless it `is_durable`, no commit waits for the disk.
    virtual void open(bool is_durable) = 0;
    virtual void insert(std::span<const Document> documents) = 0;
    virtual void update(std::span<const Document> documents) = 0;
    virtual void remove(std::span<const Id> ids) = 0;
    /// Does what its manual advises for fast queries.
    virtual void optimize() {}
    virtual TopTen search(const std::string& query) = 0;
    /// Of the pages in use, without those of the texts.
    virtual std::uint64_t index_bytes() = 0;
};

class HanaboxText final : public TextPeer {
public:
    explicit HanaboxText(std::filesystem::path folder) : folder_(std::move(folder)) {}

    void open(bool is_durable) override {
        store_.reset();
        store_ =
            Store::open<Document>(folder_ / "store", {.model_file = folder_ / "model.json",
                                                      .model_mode = ModelMode::update,
                                                      .durability = is_durable ? Durability::full : Durability::none});
    }

    void insert(std::span<const Document> documents) override { box().insert(documents); }
    void update(std::span<const Document> documents) override { box().update(documents); }
    void remove(std::span<const Id> ids) override { box().remove(ids); }

    TopTen search(const std::string& query) override {
        return box().query(Document_::text.search(text_query(query))).order_by_relevance().limit(10).find_with_scores();
    }

    std::uint64_t index_bytes() override { return store().info().entities.at(0).index_bytes; }

private:
    [[nodiscard]] const Store& store() const { return store_.value(); } // NOLINT(bugprone-unchecked-optional-access)
    [[nodiscard]] Box<Document> box() const { return store().box<Document>(); }

    std::filesystem::path folder_;
    std::optional<Store> store_;
};

/// An FTS5 table with its default settings, statements that are prepared once, WAL, a 1 GB cache and a memory map.
class Fts5Text final : public TextPeer {
public:
    explicit Fts5Text(const std::filesystem::path& folder)
        : database_((folder / "data.sqlite").string(), SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE),
          insert_(with_table().prepare("INSERT INTO document (rowid, text) VALUES (?1, ?2)")) {}

    void open(bool is_durable) override {
        database_.execute(is_durable ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = OFF");
    }

    void insert(std::span<const Document> documents) override { write(insert_, documents); }
    void update(std::span<const Document> documents) override { write(update_, documents); }

    void remove(std::span<const Id> ids) override {
        begin_.step();
        for (const Id id : ids) {
            remove_.bind(0, detail::Value::of_unsigned(id));
            remove_.step();
        }
        commit_.step();
    }

    void optimize() override {
        database_.execute("INSERT INTO document (document) VALUES ('optimize')");
        database_.execute("PRAGMA wal_checkpoint (TRUNCATE)");
    }

    TopTen search(const std::string& query) override {
        TopTen found;
        search_.bind(0, detail::Value::of_bytes(query, detail::Value::Sort::text));
        while (search_.step()) {
            found.emplace_back(Document{.id = search_.value(0).bits, .text = search_.text(1)},
                               -search_.value(2).real());
        }
        return found;
    }

    std::uint64_t index_bytes() override {
        return static_cast<std::uint64_t>(database_.integer(
            "SELECT sum(pgsize) FROM dbstat WHERE name IN ('document_data', 'document_idx', 'document_docsize')"));
    }

private:
    const tool::Connection& with_table() {
        for (const char* sql : {"PRAGMA journal_mode = WAL", "PRAGMA cache_size = -1000000",
                                "PRAGMA mmap_size = 8000000000", "CREATE VIRTUAL TABLE document USING fts5(text)"}) {
            database_.execute(sql);
        }
        return database_;
    }

    void write(tool::Statement& statement, std::span<const Document> documents) {
        begin_.step();
        for (const Document& document : documents) {
            statement.bind(0, detail::Value::of_unsigned(document.id));
            statement.bind(1, detail::Value::of_bytes(document.text, detail::Value::Sort::text));
            statement.step();
        }
        commit_.step();
    }

    tool::Connection database_;
    tool::Statement insert_;
    tool::Statement update_ = database_.prepare("UPDATE document SET text = ?2 WHERE rowid = ?1");
    tool::Statement remove_ = database_.prepare("DELETE FROM document WHERE rowid = ?1");
    tool::Statement begin_ = database_.prepare("BEGIN");
    tool::Statement commit_ = database_.prepare("COMMIT");
    /// It keeps only ten rows while it sorts, and reads only their texts.
    tool::Statement search_ = database_.prepare(
        "SELECT id, (SELECT c0 FROM document_content WHERE rowid = best.id), score FROM (SELECT rowid AS id, "
        "bm25(document) AS score FROM document WHERE document MATCH ?1 ORDER BY score LIMIT 10) AS best");
};

} // namespace hanabox::bench
