#pragma once

#include <hanabox/engine/execution/query_executor.hpp>
#include <hanabox/search/ranking/few_matches.hpp>
#include <hanabox/search/ranking/hit.hpp>
#include <hanabox/search/vectors/nearest_spec.hpp>
#include <hanabox/search/vectors/vector_index.hpp>

#include <algorithm>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace hanabox::detail {

/// Finds the nearest of the objects that meet a condition, in one transaction.
///
/// A graph is quick where many objects match, and comparing each match is quick where few do. So the two race with
/// rising budgets, as the planner's paths do. If the graph ends with too few results, each match is compared as well.
class NearestSearch {
public:
    /// Throws `ConstraintViolation` for a flaw in the target.
    NearestSearch(const TransactionContext& context, const QuerySpec& query, const NearestSpec& spec)
        : context_(context), entity_(context.entity(query.entity)), spec_(spec),
          matches_{.entity = query.entity, .condition = query.condition}, objects_(context, entity_),
          index_(find_index()), settings_(checked_settings()), exact_(settings_.distance, spec.target) {}

    /// The nearest first.
    std::vector<Hit> run() {
        is_by_graph_ = spec_.count > 0 && index_ != nullptr && effort() < objects_.count() && search_graph();
        if (!is_by_graph_ && spec_.count > 0) {
            compare_each_match();
        }
        std::ranges::sort_heap(best_);
        return std::move(best_);
    }

    /// After `run`.
    std::string explain() {
        if (!is_by_graph_) {
            return concat({QueryExecutor(context_, matches_).explain(), ", then keep the nearest ", spec_.count});
        }
        return concat({"vector index ", index_->name, matches_.condition.is_always_true() ? "" : ", with a filter",
                       ", for the nearest ", spec_.count, " of ", effort(), " candidates"});
    }

private:
    [[nodiscard]] const Index* find_index() const {
        const auto* found = std::ranges::find_if(entity_.indexes, [this](const Index& index) {
            return index.columns[0] == spec_.column && entity_.columns[spec_.column].has_vector_index();
        });
        return found == entity_.indexes.end() ? nullptr : found;
    }

    /// The type of the field's index as the code declares it, or nothing.
    [[nodiscard]] std::string_view declared_type() const {
        const EntityDeclaration* code = entity_.declaration;
        const bool has_field = code != nullptr && spec_.column < code->columns.size();
        return has_field ? code->columns[spec_.column].facts.index_type.name.data() : "";
    }

    /// Those of the index if it can serve the search. Otherwise they only say which vectors can be compared.
    VectorSettings checked_settings() {
        const PropertyModel& property = entity_.columns[spec_.column];
        VectorSettings settings{.dimensions = spec_.target.size() / sizeof(float)};
        if (index_ != nullptr) {
            settings = settings_of({context_, entity_, *index_});
        } else if (const std::size_t size = property.type.array_size(); size != 0) {
            settings.dimensions = size;
        }
        // A newer program may have changed or dropped the index that this one declares.
        const std::string_view declared = declared_type();
        const bool is_changed = is_hnsw(declared) && declared != property.index_type;
        const VectorSettings own = is_changed ? VectorSettings::named(declared) : settings;
        const Distance distance = spec_.distance.value_or(own.distance);
        if (own.dimensions != settings.dimensions || distance != settings.distance) {
            index_ = nullptr;
            settings = {.dimensions = own.dimensions, .distance = distance};
        }
        const std::string_view objection = settings.objection();
        const std::string flaw =
            objection.empty() ? flaw_in(settings, spec_.target) : concat({"is unfit: ", objection});
        if (!flaw.empty()) {
            fail<ConstraintViolation>(
                {"The vector to search ", entity_.name, ".", entity_.columns[spec_.column].name, " for ", flaw});
        }
        return settings;
    }

    [[nodiscard]] std::uint64_t effort() const {
        constexpr std::uint64_t usual = 64;
        return std::max(spec_.count, spec_.effort.value_or(std::max(usual, 2 * spec_.count)));
    }

    [[nodiscard]] bool is_contender(const Hit& hit) const { return best_.size() < spec_.count || hit < best_[0]; }

    void offer(const Hit& hit) {
        if (!is_contender(hit)) {
            return;
        }
        best_.push_back(hit);
        std::ranges::push_heap(best_);
        if (best_.size() > spec_.count) {
            std::ranges::pop_heap(best_);
            best_.pop_back();
        }
    }

    /// An object without a vector that has the distance is passed over.
    void offer_object(Id id, const Record& record) {
        const std::string_view vector = entity_.view(record).cell(spec_.column).bytes;
        if (vector.size() == spec_.target.size()) {
            if (const Hit hit(exact_.to(vector.data()), id); is_contender(hit) && flaw_in(settings_, vector).empty()) {
                offer(hit);
            }
        }
    }

    bool is_match(Id id) {
        return matcher_.matches(matches_.condition, entity_, id,
                                with_valid_choices(entity_, objects_.get(id), buffer_));
    }

    /// Lists the matches if it soon shows that they are fewer than `limit`, and says so.
    bool list_if_few(std::uint64_t limit) {
        listed_ = few_matches(context_, matches_, limit);
        return listed_.has_value();
    }

    void compare_each_match() {
        best_.clear();
        if (listed_) {
            objects_.for_each_of(*listed_, [this](Id id) { offer_object(id, objects_.get(id)); });
            return;
        }
        QueryExecutor(context_, matches_).select(ResultMode::unordered, [this](Id id, const Record& record) {
            offer_object(id, record);
            return true;
        });
    }

    /// False if comparing each match is the better way.
    bool search_graph() {
        const bool has_filter = !matches_.condition.is_always_true();
        std::uint64_t budget = 16 * effort();
        if (has_filter && list_if_few(budget / 2)) {
            return false;
        }
        const IndexContext at{context_, entity_, *index_};
        VectorWorkspace& workspace = VectorIndex::instance().workspace(context_.thread);
        VectorWorkspace::Loan loan(workspace, at, settings_);
        Graph& graph = loan.graph();
        if (graph.entrance().id == 0) {
            workspace.note_search_of_pending(at);
            return false;
        }
        const std::string codes = settings_.is_quantized ? quantize(spec_.target) : "";
        const GraphMetric metric(settings_, GraphMetric::Use::searching);
        GraphSearch search(graph, metric, metric.point_at((settings_.is_quantized ? codes : spec_.target).data()));
        const auto accepts = [this](Id id) { return is_match(id); };
        GraphSearch::Goal goal{.candidates = effort(), .twins = spec_.count - 1};
        if (has_filter) {
            goal.accepts.emplace(accepts);
        }
        search.start(0, goal);
        while (!search.run(budget)) {
            budget *= 2;
            if (budget > objects_.count() || (has_filter && (graph.has_outgrown_cache() || list_if_few(2 * budget)))) {
                return false;
            }
        }
        rescore(graph, search.results());
        for_each_pending(at, [&](Id id) {
            workspace.note_search_of_pending(at);
            if (!has_filter || is_match(id)) {
                offer_object(id, objects_.get(id));
            }
        });
        return best_.size() == spec_.count;
    }

    /// Quantized vectors give only a rough order, so more of them get their exact distance.
    void rescore(Graph& graph, std::vector<Neighbour> found) {
        const std::uint64_t wanted = settings_.is_quantized ? std::max(2 * spec_.count, effort() / 2) : spec_.count;
        found.resize(static_cast<std::size_t>(std::min<std::uint64_t>(found.size(), wanted)));
        for (const Neighbour& each : found) {
            const char* vector = settings_.is_quantized ? graph.vector_of(each.id).data() : graph.point(each.id).bytes;
            offer({exact_.to(vector), each.id});
        }
    }

    TransactionContext context_;
    const EntitySchema& entity_;
    const NearestSpec& spec_;
    QuerySpec matches_;
    ObjectTable objects_;
    const Index* index_;
    VectorSettings settings_;
    ExactMetric exact_;
    Matcher matcher_{context_};
    OwnedRecord buffer_;
    std::vector<Hit> best_; ///< A heap, with the furthest first.
    std::optional<std::vector<Id>> listed_;
    bool is_by_graph_ = false;
};

} // namespace hanabox::detail
