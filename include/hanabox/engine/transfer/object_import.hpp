#pragma once

#include <hanabox/engine/transfer/bulk_loader.hpp>
#include <hanabox/engine/transfer/import_warnings.hpp>

namespace hanabox::detail {

/// Stores the objects of one file, whatever its format, in the caller's savepoint. Errors name the line.
class ObjectImport {
public:
    ObjectImport(const TransactionContext& context, const ImportOptions& options)
        : context_(context), options_(options), loader_(context, options.replace) {}

    /// `read_all` calls `add` and then `make_room` for each object. Returns their number.
    std::uint64_t run(FunctionRef<void()> read_all) {
        context_.thread.sequences.undone_on_failure([&] {
            read_all();
            load_waiting();
            refuse_dangling();
            warnings_.report(options_);
        });
        return objects_;
    }

    /// Call it inside `naming_line`. An object without an ID waits, so that it is not given one which a later line has.
    void add(const EntitySchema& entity, DetachedObject& object, const IdRemarks& remarks, std::uint64_t line) {
        warnings_.note_links(entity, remarks, line);
        ++objects_;
        if (object.id != 0) {
            loader_.add(entity, object, line);
            return;
        }
        waiting_bytes_ += sizeof(Waiting) + object.record.size();
        for (const std::optional<std::vector<Id>>& targets : object.targets) {
            waiting_bytes_ += targets ? targets->size() * sizeof(Id) : 0;
        }
        waiting_.push_back({.entity = &entity, .object = std::move(object), .line = line, .remarks = remarks});
    }

    /// Stores the objects that wait, if they take much memory.
    void make_room() {
        if (waiting_bytes_ > max_waiting_bytes) {
            load_waiting();
        }
    }

    /// Errors keep their class. `work` may change the line.
    static void naming_line(const std::uint64_t& line, FunctionRef<void()> work) {
        try {
            work();
        } catch (const InputError& error) {
            fail<InputError>({"Line ", line, ": ", error.what()});
        } catch (const UsageError& error) { // The object is too large.
            fail<InputError>({"Line ", line, ": ", error.what()});
        } catch (const UniqueViolation& error) {
            fail<UniqueViolation>({"Line ", line, ": ", error.what()});
        } catch (const ConstraintViolation& error) {
            fail<ConstraintViolation>({"Line ", line, ": ", error.what()});
        }
    }

private:
    static constexpr std::size_t max_waiting_bytes = 16U << 20U;

    struct Waiting {
        const EntitySchema* entity = nullptr;
        DetachedObject object;
        std::uint64_t line = 0;
        IdRemarks remarks;
    };

    void load_waiting() {
        for (Waiting& waiting : std::exchange(waiting_, {})) {
            naming_line(waiting.line, [&] {
                const Id id = loader_.add(*waiting.entity, waiting.object, waiting.line);
                warnings_.note_new_id(*waiting.entity, waiting.remarks, id, waiting.line);
            });
        }
        waiting_bytes_ = 0;
    }

    [[gnu::cold]] void refuse_dangling() const {
        if (const auto link = loader_.first_dangling()) {
            fail<ConstraintViolation>({"Line ", link->origin, ": ", link->relation->name, " links ",
                                       context_.entity(link->relation->target).name, " ", link->target,
                                       ", which is neither in the store nor in the file. ",
                                       "Import that entity first, or the whole store at once"});
        }
    }

    TransactionContext context_;
    const ImportOptions& options_;
    BulkLoader loader_;
    ImportWarnings warnings_;
    std::vector<Waiting> waiting_;
    std::size_t waiting_bytes_ = 0;
    std::uint64_t objects_ = 0;
};

} // namespace hanabox::detail
