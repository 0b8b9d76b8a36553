// hanabox against itself: at several sizes, with several threads, and with and without the queue of writes.
#include "harness.hpp"

#include <hanabox/store/expressions.hpp>

#include <malloc.h>

#include <thread>

namespace hanabox::bench {
namespace {

/// Counts this thread's heap while it is set.
struct HeapMeter {
    std::ptrdiff_t in_use = 0;
    std::ptrdiff_t peak = 0;
};
thread_local HeapMeter* heap_meter = nullptr;

void note_block(void* block, std::ptrdiff_t sign) {
    if (heap_meter != nullptr) [[unlikely]] {
        heap_meter->in_use += sign * static_cast<std::ptrdiff_t>(malloc_usable_size(block));
        heap_meter->peak = std::max(heap_meter->peak, heap_meter->in_use);
    }
}

struct Extended : Sample {
    std::int32_t added = 7;
};
HANABOX_ENTITY((Extended, stored_as("Sample")), id, flag, tiny, small, number, large, single, real, text, bytes, added);

struct Renamed : Sample {};
HANABOX_ENTITY((Renamed, stored_as("Sample")), id, flag, tiny, small, number, large, single, real,
               (text, stored_as("title"), renamed_from("text")), bytes);

struct Reduced : Sample {};
HANABOX_ENTITY((Reduced, stored_as("Sample")), id, flag, tiny, small, number, large, single, real, text);

template <class Changed>
void add_schema_change(Folders& folders, const std::string& row, std::size_t objects) {
    add_benchmark(
        detail::concat({"sizes/", row, "/", objects, "/hanabox"}), [&folders, objects](Counters& /*counters*/) {
            const auto folder = folders.scratch(folders.filled("hanabox", open_hanabox, Shape::plain, objects));
            open_bench_store(folder).box<Customer>().put(
                Customer{}); // The first flush of a fresh copy pays for the copying.
            return seconds_for([&] {
                const Store store = open_store(
                    folder, detail::checked_declarations<Changed, IndexedSample, Customer, Order>(),
                    {.model_mode = ModelMode::update, .on_schema_change = [](const MigrationReport& /*report*/) {}});
                if (store.migration().changes.size() != 1 || store.box<Changed>().count() != objects) {
                    throw std::runtime_error("the schema change is not the intended one");
                }
            });
        });
}

void add_heap_use(Folders& folders, const std::string& row, std::size_t objects,
                  void (*work)(const Query<IndexedSample>&)) {
    add_benchmark(
        detail::concat({"heap/", row, "/", objects, "/hanabox"}), [&folders, objects, work](Counters& counters) {
            const auto box =
                open_bench_store(folders.filled("hanabox", open_hanabox, Shape::indexed, objects)).box<IndexedSample>();
            HeapMeter meter;
            heap_meter = &meter;
            const double seconds = seconds_for([&] {
                work(box.query(IndexedSample_::flag == true));
                work(box.query(IndexedSample_::number > 10));
            });
            heap_meter = nullptr;
            counters["heap"] = static_cast<double>(meter.peak);
            return seconds;
        });
}

void add_readers(Folders& folders, std::size_t objects, std::size_t threads) {
    add_benchmark(detail::concat(
                      {"pairs/get by ID, a transaction each/", objects, threads == 1 ? "/one thread" : "/two threads"}),
                  [=, &folders](Counters& /*counters*/) {
                      const auto peer =
                          open_hanabox(folders.filled("hanabox", open_hanabox, Shape::plain, objects), Shape::plain);
                      const std::vector<Id> ids =
                          pick_numbers<Id>(std::min<std::size_t>(objects * 5, 500'000), objects, 1);
                      const auto read = [&] { benchmark::DoNotOptimize(peer->get_in_a_transaction_each(ids)); };
                      read();
                      return seconds_for([&] {
                                 std::vector<std::jthread> readers(threads);
                                 std::ranges::generate(readers, [&read] { return std::jthread(read); });
                             }) /
                             static_cast<double>(ids.size() * threads);
                  });
}

void add_single_puts(Folders& folders, std::size_t objects, bool queued) {
    add_benchmark(detail::concat({"pairs/durable puts of one object/", objects, queued ? "/put_async" : "/put"}),
                  [=, &folders](Counters& /*counters*/) {
                      const auto box = open_bench_store(folders.scratch(folders.filled("hanabox", open_hanabox,
                                                                                       Shape::plain, objects)))
                                           .box<Sample>();
                      const std::vector<IndexedSample> samples =
                          make_samples(queued ? std::min<std::size_t>(objects, 100'000) : 200, objects, 3);
                      std::vector<std::future<Id>> done;
                      const double seconds = seconds_for([&] {
                          for (const Sample& sample : samples) {
                              if (queued) {
                                  done.push_back(box.put_async(sample));
                              } else {
                                  box.put(sample);
                              }
                          }
                          std::ranges::for_each(done, [](std::future<Id>& id) { id.get(); });
                      });
                      return seconds / static_cast<double>(box.count() - objects);
                  });
}

} // namespace

void add_schema_changes(Folders& folders, std::size_t objects) {
    add_schema_change<Extended>(folders, "add a property", objects);
    add_schema_change<Renamed>(folders, "rename a property", objects);
    add_schema_change<Reduced>(folders, "remove a property", objects);
}

void add_scaling(Folders& folders, std::size_t objects) {
    using Matches = const Query<IndexedSample>&;
    add_heap_use(folders, "visit", objects,
                 [](Matches query) { query.visit([](const Sample& it) { benchmark::DoNotOptimize(it); }); });
    add_heap_use(folders, "count", objects, [](Matches query) { benchmark::DoNotOptimize(query.count()); });
    add_heap_use(folders, "sum", objects,
                 [](Matches query) { benchmark::DoNotOptimize(query.property(IndexedSample_::real).sum()); });
    add_heap_use(folders, "256 groups", objects, [](Matches query) {
        benchmark::DoNotOptimize(
            query.group_by(IndexedSample_::tiny).select(hanabox::sum(IndexedSample_::real)).find());
    });
    add_heap_use(folders, "the top 10 of a sort", objects, [](Matches query) {
        benchmark::DoNotOptimize(query.order_by(IndexedSample_::bytes).limit(10).find());
        benchmark::DoNotOptimize(query.order_by(IndexedSample_::real / 2).limit(10).find());
    });
    add_readers(folders, objects, 1);
    add_readers(folders, objects, 2);
    add_single_puts(folders, objects, false);
    add_single_puts(folders, objects, true);
}

} // namespace hanabox::bench

[[gnu::noinline]] void* operator new(std::size_t size) {
    void* block = std::malloc(std::max<std::size_t>(size, 1));
    if (block == nullptr) {
        throw std::bad_alloc();
    }
    hanabox::bench::note_block(block, 1);
    return block;
}

[[gnu::noinline]] void operator delete(void* block) noexcept {
    hanabox::bench::note_block(block, -1);
    std::free(block);
}

void operator delete(void* block, std::size_t /*size*/) noexcept {
    operator delete(block);
}
