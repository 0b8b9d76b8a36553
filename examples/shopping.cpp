// A shopping list on several devices. tools/scripts/sync-example.sh runs two of them, and a server.
#include <hanabox/sync_tls.hpp>
#include <shopping_model.hpp>

#include <iostream>

namespace hb = hanabox;

struct Item {
    hb::Id id = 0;
    std::string name;
    int amount = 1;
    bool bought = false;
};
// With a primary key, two devices that add the same name have added one item.
HANABOX_ENTITY((Item, hb::synced), id, (name, hb::primary_key), amount, bought);

constexpr const char* shopping_usage = R"(Usage: shopping STORE add NAME [AMOUNT]
       shopping STORE buy NAME
       shopping STORE list
       shopping STORE sync URL [TOKEN [AUTHORITY.pem]]
)";

namespace {

void sync(const hb::Store& store, const std::string& url, const std::string& token, const std::string& authority) {
    const hb::SyncClient client(
        store, {.urls = {url}, .token = token, .tls = url.starts_with("wss") ? hb::tls(authority) : hb::Tls()});
    if (!client.wait_until_synced(std::chrono::seconds(5))) {
        throw std::runtime_error(client.status().error);
    }
}

} // namespace

int main(int argc, char** argv) try {
    std::vector<std::string> words(argv, argv + argc);
    words.resize(6);
    const std::string& command = words[2];
    if (command != "list" && (argc < 4 || (command != "add" && command != "buy" && command != "sync"))) {
        std::cerr << shopping_usage;
        return 2;
    }
    const auto store = hb::Store::open<Item>(words[1], {.model_json = shopping_model()});
    const auto items = store.box<Item>();

    if (command == "sync") {
        sync(store, words[3], words[4], words[5]);
    } else if (command == "list") {
        for (const Item& item : items.query().order_by(Item_::name).find()) {
            std::cout << (item.bought ? "[x] " : "[ ] ") << item.amount << ' ' << item.name << '\n';
        }
    } else {
        Item item = items.get_by_key(words[3]).value_or(Item{.name = words[3]});
        item.bought = item.bought || command == "buy";
        item.amount = words[4].empty() ? item.amount : std::stoi(words[4]);
        items.put(item);
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << "shopping: " << error.what() << '\n';
    return 1;
}
