// Recall against speed, as the effort of a search rises.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <sstream>
#include <string>
#include <vector>

namespace hanabox::bench {

struct RecallCurve {
    struct Point {
        double recall = 0;
        double queries_a_second = 0;
    };

    /// Between the two points around that recall, or 0 if none reaches it.
    [[nodiscard]] double speed_at(double recall) const {
        const auto above = std::ranges::find_if(points, [recall](const Point& it) { return it.recall >= recall; });
        if (above == points.end() || above == points.begin()) {
            return above == points.end() ? 0 : above->queries_a_second;
        }
        const Point& below = *std::prev(above);
        return 1 / std::lerp(1 / below.queries_a_second, 1 / above->queries_a_second,
                             (recall - below.recall) / (above->recall - below.recall));
    }

    std::string name;
    std::vector<Point> points{};
};

/// As SVG. The recall's scale is the logarithm of what is missed.
inline std::string recall_chart(std::span<const RecallCurve> curves) {
    constexpr std::array colours{"#1f6fb2", "#2b8a3e", "#b8600b", "#777777"};
    constexpr int step = 2000;
    double fastest = step;
    for (const RecallCurve& curve : curves) {
        fastest = std::max(fastest, curve.speed_at(0));
    }
    const auto x_of = [](double recall) {
        return std::lround(70 - (300 * std::log10(10 * (1 - std::clamp(recall, 0.9, 0.999)))));
    };
    const auto y_of = [fastest](double speed) { return std::lround(340 - (290 * speed / fastest)); };
    std::ostringstream svg;
    svg << R"(<svg xmlns="http://www.w3.org/2000/svg" width="700" height="390" font-family="sans-serif" font-size="12">)"
        << "\n<rect width='100%' height='100%' fill='white'/>\n"
        << "<text x='10' y='24' font-size='15'>Queries a second on Fashion-MNIST, on one thread</text>\n"
        << "<text x='370' y='378' text-anchor='middle'>Share of the true nearest 10 that is found</text>\n";
    for (const double recall : {0.9, 0.95, 0.98, 0.99, 0.995, 0.999}) {
        svg << "<path d='M" << x_of(recall) << " 45V340' stroke='#ddd'/><text x='" << x_of(recall)
            << "' y='356' text-anchor='middle'>" << recall << "</text>\n";
    }
    for (int speed = 0; speed <= fastest; speed += step) {
        svg << "<path d='M70 " << y_of(speed) << "H670' stroke='#ddd'/><text x='62' y='" << y_of(speed) + 4
            << "' text-anchor='end'>" << speed << "</text>\n";
    }
    for (std::size_t i = 0; i < curves.size(); ++i) {
        svg << "<text x='660' y='" << 64 + (17 * i) << "' text-anchor='end' fill='" << colours.at(i) << "'>"
            << curves[i].name << "</text>\n<polyline fill='none' stroke-width='2' stroke='" << colours.at(i)
            << "' points='";
        for (const RecallCurve::Point& point : curves[i].points) {
            if (point.recall >= 0.9 && point.recall <= 0.999) {
                svg << x_of(point.recall) << ',' << y_of(point.queries_a_second) << ' ';
            }
        }
        svg << "'/>\n";
    }
    svg << "</svg>\n";
    return svg.str();
}

} // namespace hanabox::bench
