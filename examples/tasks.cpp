// A to-do list on the terminal. Commands only write; an observer prints what changed, whichever process changed it.
// Start it twice on one store to see that.
#include <hanabox/hanabox.hpp>
#include <tasks_model.hpp> // model/tasks.json, by hanabox_embed_model

#include <iostream>
#include <sstream>

namespace hb = hanabox;

struct Task {
    hb::Id id = 0;
    std::string text;
    bool done = false;
};
HANABOX_ENTITY(Task, id, (text, hb::validate([](const std::string& text) { return !text.empty(); })),
               (done, hb::indexed));

namespace {

constexpr const char* commands = "Commands, one a line: add TEXT | done ID | remove ID | list\n";

void show(const hb::Box<Task>& tasks, const hb::Changes& changes) {
    std::ostringstream lines;
    for (const std::optional<Task>& task : tasks.get(changes.inserted)) {
        if (task) { // A later commit may have removed it already.
            lines << "+ " << task->id << ' ' << task->text << '\n';
        }
    }
    for (const hb::Id id : changes.removed) {
        lines << "- " << id << '\n';
    }
    std::cout << lines.str() << std::flush;
}

void obey(const hb::Box<Task>& tasks, const std::string& line) {
    std::istringstream words(line);
    std::string command;
    std::string text;
    hb::Id id = 0;
    words >> command;
    if (command == "add") {
        std::getline(words >> std::ws, text);
        tasks.put_async(Task{.text = text}).get();
    } else if (command == "done" && words >> id) {
        tasks.live(id).set(Task_::done, true);
    } else if (command == "remove" && words >> id) {
        tasks.remove_async(id);
    } else if (command == "list") {
        tasks.visit([](const hb::View<Task>& task) {
            std::cout << (task[Task_::done] ? "[x] " : "[ ] ") << task.id() << ' ' << task[Task_::text] << '\n';
        });
    } else if (!command.empty()) {
        std::cerr << commands;
    }
}

} // namespace

int main(int argc, char** argv) try {
    if (argc != 2) {
        std::cerr << "Usage: tasks STORE\n" << commands;
        return 2;
    }
    const hb::Store store = hb::Store::open<Task>(argv[1], {.model_json = tasks_model()});
    const auto tasks = store.box<Task>();
    const hb::Subscription open_tasks =
        tasks.query(Task_::done.equals(false)).observe([&tasks](const hb::Changes& changes) { show(tasks, changes); });
    for (std::string line; std::getline(std::cin, line); store.flush()) {
        try {
            obey(tasks, line);
        } catch (const hb::Error& error) {
            std::cerr << error.what() << '\n';
        }
    }
    return 0;
} catch (const std::exception& error) {
    std::cerr << "tasks: " << error.what() << '\n';
    return 1;
}
