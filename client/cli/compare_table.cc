#include "client/cli/compare_table.h"

#include <iostream>
#include <map>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/study.h"
#include "client/program/terminal.h"
#include "client/report/page.h"

namespace surefoot::cli {

ResultTable::ResultTable(std::vector<std::string> heads, const std::vector<Trial>& trials,
                         bool names_logs, bool prints)
    : names_logs_(names_logs), prints_(prints) {
  if (names_logs) heads.insert(heads.begin(), "log");
  for (const std::string& head : heads) widths_.push_back(head.size());
  for (const Trial& trial : trials) {
    const std::vector<std::string> names = NamesOf(trial.log.path, trial.variant);
    for (size_t i = 0; i < names.size(); ++i) widths_[i] = std::max(widths_[i], names[i].size());
  }
  heads.insert(heads.end(), kFigures.begin(), kFigures.end());
  Add(heads);
}

void ResultTable::Add(const Trial& trial, const replay::ReplayResult* result) {
  Figures figures;
  if (result != nullptr) figures = FiguresOf(*result);
  AddRow(trial.log.path, trial.variant, figures);
  const auto known = std::ranges::find(by_variant_, trial.variant.label,
                                       [](const auto& each) { return each.first.label; });
  (known != by_variant_.end() ? *known
                              : by_variant_.emplace_back(trial.variant, std::vector<Figures>()))
      .second.push_back(figures);
}

void ResultTable::AddMedians() {
  for (const auto& [variant, all] : by_variant_) {
    Figures medians;
    for (size_t i = 0; i < medians.size(); ++i) {
      std::vector<double> values;
      for (const Figures& figures : all) {
        if (const std::optional<double>& value = figures[i]) values.push_back(*value);
      }
      std::ranges::sort(values);
      if (!values.empty())
        medians[i] = (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
    }
    // The runs that failed are not in it, which would flatter a setting if it were not said.
    const auto failed = std::ranges::count(all, Figures());
    AddRow(failed == 0 ? "median" : absl::StrCat("median, ", failed, " failed"), variant, medians);
  }
}

ResultTable::Figures ResultTable::FiguresOf(const replay::ReplayResult& result) {
  const std::optional<evaluation::Scores>& s = result.scores;
  const double scan_ms = result.summary.icp_ms_per_scan();
  constexpr std::optional<double> kNone;
  return {s ? s->ate_m.rmse : kNone,
          s && s->rpe_m ? s->rpe_m->rmse : kNone,
          s ? s->height_drift_m : kNone,
          result.summary.estimator_us_per_step(),
          scan_ms > 0 ? scan_ms : kNone,
          s ? 100 * s->coverage : kNone,
          std::floor(100 * result.trusted_share)};
}

std::vector<std::string> ResultTable::NamesOf(const std::string& log,
                                              const Variant& variant) const {
  std::vector<std::string> names = variant.cells;
  if (names_logs_) names.insert(names.begin(), log);
  return names;
}

void ResultTable::AddRow(const std::string& log, const Variant& variant, const Figures& figures) {
  std::vector<std::string> cells = NamesOf(log, variant);
  for (size_t i = 0; i < figures.size(); ++i) {
    const std::optional<double>& figure = figures[i];
    cells.push_back(figure ? absl::StrFormat("%.*f", kDecimals[i], *figure) : "-");
  }
  Add(cells);
}

void ResultTable::Add(const std::vector<std::string>& cells) {
  rows_.push_back(cells);
  if (!prints_) return;
  std::string line;
  for (size_t i = 0; i < cells.size(); ++i) {
    // Names are set to the left, and figures to the right.
    const int width =
        i < widths_.size() ? -static_cast<int>(widths_[i]) : static_cast<int>(rows_[0][i].size());
    absl::StrAppendFormat(&line, "%s%*s", i == 0 ? "" : "  ", width, program::Printable(cells[i]));
  }
  program::WipeProgress();
  std::cout << line << '\n' << std::flush;
}

void RunWarnings::Add(const Trial& trial, const std::vector<std::string>& warnings) {
  ++runs_of_log_[trial.log.path];
  for (const std::string& text : warnings)
    runs_[{trial.log.path, text}].push_back(trial.variant.label);
}

std::vector<std::string> RunWarnings::Lines() const {
  std::vector<std::string> lines;
  for (const auto& [key, labels] : runs_) {
    const auto& [log, text] = key;
    const bool in_all = labels.size() == runs_of_log_.at(log);
    lines.push_back(absl::StrCat(runs_of_log_.size() > 1 ? log + ", " : "",
                                 in_all ? "every run" : absl::StrJoin(labels, "; "), ": ", text));
  }
  return lines;
}

}  // namespace surefoot::cli
