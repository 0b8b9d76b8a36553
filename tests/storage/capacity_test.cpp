#include "support/test.hpp"

#include <sys/resource.h>

#include <csignal>
#include <fstream>
#include <future>
#include <latch>
#include <thread>

namespace capacity_test {

namespace {

struct Blob {
    hb::Id id = 0;
    int batch = 0;
    std::string bytes;
};
HANABOX_ENTITY(Blob, id, batch, bytes);

void limit(int resource, std::uint64_t most) {
    rlimit limits{};
    getrlimit(resource, &limits);
    limits.rlim_cur = most;
    setrlimit(resource, &limits);
}

/// Lets this process map only that much more.
void limit_address_space(std::uint64_t more) {
    std::uint64_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages;
    limit(RLIMIT_AS, (pages * static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE))) + more);
}

/// Writes 200 MB in batches of 10 while 4 threads check that they see whole batches.
bool grow_under_readers(const hb::Box<Blob>& blobs, hb::detail::FunctionRef<void()> when_all_have_started) {
    std::atomic<bool> whole = true;
    std::latch started(4);
    const auto read = [&](const std::stop_token& stop) {
        for (bool is_first = true; !stop.stop_requested(); is_first = false) {
            const auto batches = blobs.query(Blob_::bytes.ends_with("x")).group_by(Blob_::batch).count();
            whole = whole && std::ranges::all_of(batches, [](const auto& batch) { return batch.second == 10; });
            started.count_down(is_first ? 1 : 0);
        }
    };
    const std::array readers{std::jthread(read), std::jthread(read), std::jthread(read), std::jthread(read)};
    started.wait();
    when_all_have_started();
    for (int batch = 0; batch < 200; ++batch) {
        blobs.put(std::vector(10, Blob{.batch = batch, .bytes = std::string(100'000, 'x')}));
    }
    return whole && blobs.count() == 2000;
}

} // namespace

TEST_CASE_METHOD(Sandbox, "a store grows to 200 MB while 4 threads read whole snapshots", "[storage][threads]") {
    const auto blobs = open<Blob>({.durability = hb::Durability::none}).box<Blob>();
    CHECK(fs::file_size(store_path / "data.mdb") < 1U << 20U);
    CHECK(grow_under_readers(blobs, [] {}));
}

TEST_CASE_METHOD(Sandbox, "where address space is limited, the map grows between transactions", "[storage][native]") {
    CHECK(in_child_process([&] {
              limit_address_space(48U << 20U); // So the first map has room for 16 MB.
              const auto blobs = open<Blob>({.durability = hb::Durability::none}).box<Blob>();
              limit(RLIMIT_AS, RLIM_INFINITY);
              return grow_under_readers(blobs, [] { limit_address_space(1U << 30U); });
          }) == 0);
    CHECK(verify<Blob>().box<Blob>().count() == 2000);
}

TEST_CASE_METHOD(Sandbox, "a process with a small map follows one that has grown the store", "[storage][native]") {
    CHECK(in_child_process([&] {
              limit_address_space(48U << 20U);
              const auto blobs = open<Blob>().box<Blob>();
              limit(RLIMIT_AS, RLIM_INFINITY);
              const auto fill = [&] {
                  return verify<Blob>()
                             .box<Blob>()
                             .put(std::vector(40, Blob{.bytes = std::string(1U << 20U, 'x')}))
                             .size() == 40;
              };
              return in_child_process(fill) == 0 && blobs.count() == 40 && blobs.put(Blob{}) == 41;
          }) == 0);
}

TEST_CASE_METHOD(Sandbox, "a long reader keeps the map from growing, which the error says, until it ends",
                 "[storage][native]") {
    const int status = in_child_process([&] {
        limit_address_space(48U << 20U);
        const hb::Store store = open<Blob>({.durability = hb::Durability::none});
        limit(RLIMIT_AS, RLIM_INFINITY);
        const auto fill = [&]() -> std::string {
            try {
                for (int blob = 0; blob < 400; ++blob) {
                    store.box<Blob>().put(Blob{.bytes = std::string(100'000, 'x')});
                }
            } catch (const hb::StoreFull& error) {
                return error.what();
            }
            return "";
        };
        const std::string refusal = store.read([&] { return std::async(std::launch::async, fill).get(); });
        return has(refusal, "long read transaction") && fill().empty();
    });
    CHECK(status == 0);
}

TEST_CASE_METHOD(Sandbox, "a long reader keeps the map from following another process, which the error says",
                 "[long][native]") {
    CHECK(in_child_process([&] {
              limit_address_space(48U << 20U);
              const hb::Store store = open<Blob>();
              limit(RLIMIT_AS, RLIM_INFINITY);
              const auto fill = [&] {
                  return verify<Blob>().box<Blob>().put(Blob{.bytes = std::string(40U << 20U, 'x')}) == 1;
              };
              const auto count = [&] { return store.box<Blob>().count(); };
              try {
                  store.read(
                      [&] { return in_child_process(fill) == 0 && std::async(std::launch::async, count).get() == 1; });
              } catch (const hb::StorageError& error) {
                  return has(error.what(), "long transaction") && count() == 1;
              }
              return false;
          }) == 0);
}

TEST_CASE_METHOD(Sandbox, "an object of 1 GiB is stored, and one byte more is refused", "[long][native]") {
    const auto blobs = open<Blob>({.durability = hb::Durability::none}).box<Blob>();
    constexpr std::size_t head = 2 + sizeof(int);
    Blob blob{.bytes = std::string((1U << 30U) - head + 1, 'x')};
    fails_with<hb::UsageError>([&] { return blobs.put(blob); }, {"1 GiB"});
    blob.bytes.pop_back();
    CHECK(blobs.get(blobs.put(blob))->bytes.size() == blob.bytes.size());
}

TEST_CASE_METHOD(Sandbox, "a store at its max_size can still remove, and then put again", "[storage]") {
    constexpr std::uint64_t cap = 4U << 20U;
    const auto blobs = open<Blob>({.durability = hb::Durability::none, .max_size = cap}).box<Blob>();
    const Blob blob{.bytes = std::string(GENERATE(200U, 30'000U), 'x')};
    std::uint64_t stored = 0;
    const auto fill = [&] {
        for (; stored < 100'000; ++stored) {
            blobs.put(blob);
        }
    };
    fails_with<hb::StoreFull>(fill, {"max_size"});
    CHECK(blobs.count() == stored);
    CHECK(stored * blob.bytes.size() > cap / 2);
    CHECK(fs::file_size(store_path / "data.mdb") <= cap);
    CHECK(blobs.query().limit(stored / 2).remove() == stored / 2);
    CHECK(blobs.contains(blobs.put(blob)));
}

TEST_CASE_METHOD(Sandbox, "a commit that the disk refuses gives one error, and the next works", "[storage]") {
    CHECK(in_child_process([&] {
              const auto blobs = open<Blob>().box<Blob>();
              blobs.put(Blob{});
              std::ignore = std::signal(SIGXFSZ, SIG_IGN);
              limit(RLIMIT_FSIZE, fs::file_size(store_path / "data.mdb"));
              try {
                  blobs.put(Blob{.bytes = std::string(1U << 20U, 'x')});
              } catch (const hb::Error&) {
                  limit(RLIMIT_FSIZE, RLIM_INFINITY);
                  return blobs.contains(blobs.put(Blob{}));
              }
              return false;
          }) == 0);
    CHECK(verify<Blob>().box<Blob>().count() == 2);
}

TEST_CASE_METHOD(Sandbox, "pages are reused while a thread that once read stays alive", "[storage][threads]") {
    const hb::Store store = open<Blob>({.durability = hb::Durability::none});
    const auto blobs = store.box<Blob>();
    const Blob blob{.bytes = std::string(75'000, 'x')};
    blobs.put(std::vector(200, blob));
    std::latch has_read(1);
    std::latch may_end(1);
    const std::jthread idle([&] {
        has_read.count_down(blobs.contains(1) ? 1 : 0);
        may_end.wait();
    });
    has_read.wait();
    for (hb::Id oldest = 1; oldest <= 10'000; ++oldest) {
        store.write([&] { return blobs.remove(oldest) && blobs.put(blob) != 0; });
    }
    may_end.count_down();
    CHECK(fs::file_size(store_path / "data.mdb") < 2 * blobs.count() * blob.bytes.size());
}

} // namespace capacity_test
