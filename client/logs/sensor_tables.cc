#include "client/logs/sensor_tables.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/match.h"

namespace surefoot::logs {
namespace {

using Columns = std::vector<int>;

absl::StatusOr<Columns> RequireEach(const Table& table, const Names& names,
                                    const std::string& suffix) {
  Columns columns;
  for (const std::string& name : names) {
    SUREFOOT_ASSIGN_OR_RETURN(columns.emplace_back(), table.Require({name + suffix}));
  }
  return columns;
}

void Read(Table& table, const Columns& columns, google::protobuf::RepeatedField<double>& values) {
  values.Clear();
  values.Reserve(static_cast<int>(columns.size()));
  for (const int column : columns) values.Add(table.Number(column));
}

void Read(Table& table, const int* columns, v1::Vector3& vector) {
  vector.set_x(table.Number(columns[0]));
  vector.set_y(table.Number(columns[1]));
  vector.set_z(table.Number(columns[2]));
}

class RowSource final : public Source {
 public:
  RowSource(Table table, RowReader rows) : table_(std::move(table)), rows_(std::move(rows)) {}

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    const bool has_row = table_.Next();
    if (has_row) {
      measurement.Clear();
      measurement.set_stamp_ns(table_.stamp().count());
      rows_(table_, measurement);
    }
    SUREFOOT_RETURN_IF_ERROR(table_.status());
    if (!has_row && !started_)
      table_.Note("it has a header but no rows, so its sensor is missing. Export it again.");
    started_ = true;
    return has_row;
  }

  double progress() const override { return table_.progress(); }

 private:
  Table table_;
  RowReader rows_;
  bool started_ = false;
};

}  // namespace

absl::StatusOr<RowReader> ImuRows(const Table& table) {
  Columns columns;
  for (const auto& [letter, ros] :
       {std::pair("w", "field.angular_velocity."), {"a", "field.linear_acceleration."}}) {
    for (const char* axis : {"x", "y", "z"}) {
      SUREFOOT_ASSIGN_OR_RETURN(
          columns.emplace_back(),
          table.Require({absl::StrCat(letter, axis), absl::StrCat(letter, "_RS_S_", axis),
                         absl::StrCat(ros, axis)}));
    }
  }
  return [columns](Table& row, v1::Measurement& measurement) {
    Read(row, &columns[0], *measurement.mutable_imu()->mutable_angular_velocity());
    Read(row, &columns[3], *measurement.mutable_imu()->mutable_linear_acceleration());
  };
}

absl::StatusOr<RowReader> GpsRows(const Table& table) {
  Columns place;
  for (const std::string name : {"latitude", "longitude"}) {
    SUREFOOT_ASSIGN_OR_RETURN(place.emplace_back(),
                              table.Require({name, "field." + name, name.substr(0, 3)}));
  }
  const std::optional<int> altitude = table.Find({"altitude", "field.altitude", "alt", "height"});
  if (!altitude)
    table.Note("it has no column 'altitude', so only latitude and longitude are used.");
  const auto variances = RequireEach(
      table,
      {"field.position_covariance0", "field.position_covariance4", "field.position_covariance8"},
      "");
  Columns accuracy = variances.value_or(Columns());
  if (table.Find({"std_east", "std_north", "std_up"})) {
    SUREFOOT_ASSIGN_OR_RETURN(
        accuracy,
        RequireEach(table, {"std_east", "std_north", altitude ? "std_up" : "std_north"}, ""));
  }
  for (const std::string& column : table.columns()) {
    const auto has = [&](const char* word) { return column.find(word) != std::string::npos; };
    if (!accuracy.empty() || !(has("std") || has("sigma") || has("acc") || has("cov") ||
                               has("err") || column.starts_with("sd")))
      continue;
    table.Note("the column '" + column +
               "' is not used, so the fixes are taken to be good to 3 m. Give their accuracy as "
               "std_east, std_north and std_up, in metres.");
    break;
  }
  return [place, altitude, accuracy, squared = variances.ok(),
          status = table.Find({"field.status.status"})](Table& row, v1::Measurement& measurement) {
    v1::GpsFix& fix = *measurement.mutable_gps();
    fix.mutable_position()->set_latitude_deg(row.Number(place[0]));
    fix.mutable_position()->set_longitude_deg(row.Number(place[1]));
    fix.mutable_position()->set_altitude(altitude ? row.Number(*altitude) : std::nan(""));
    fix.set_no_fix(status && row.Number(*status) < 0);
    if (accuracy.empty()) return;
    v1::Vector3& std = *fix.mutable_std_enu();
    Read(row, accuracy.data(), std);
    if (!squared) return;
    std.set_x(std::sqrt(std.x()));
    std.set_y(std::sqrt(std.y()));
    std.set_z(std::sqrt(std.z()));
  };
}

absl::StatusOr<RowReader> PoseRows(const Table& table) {
  SUREFOOT_ASSIGN_OR_RETURN(const Columns position, RequireEach(table, {"x", "y", "z"}, ""));
  Columns quaternion;
  if (table.Find({"qx", "qy", "qz", "qw"})) {
    SUREFOOT_ASSIGN_OR_RETURN(quaternion, RequireEach(table, {"qx", "qy", "qz", "qw"}, ""));
  }
  return [position, quaternion, position_std = table.Find({"std_position"}),
          rotation_std = table.Find({"std_rotation"})](Table& row, v1::Measurement& measurement) {
    const auto is_empty = [&](int column) { return std::isnan(row.Number(column)); };
    v1::AbsolutePose& pose = *measurement.mutable_pose();
    Read(row, position.data(), *pose.mutable_pose()->mutable_position());
    if (position_std && !is_empty(*position_std)) pose.set_position_std(row.Number(*position_std));
    if (std::ranges::all_of(quaternion, is_empty)) return;
    v1::Quaternion& orientation = *pose.mutable_pose()->mutable_orientation();
    orientation.set_x(row.Number(quaternion[0]));
    orientation.set_y(row.Number(quaternion[1]));
    orientation.set_z(row.Number(quaternion[2]));
    orientation.set_w(row.Number(quaternion[3]));
    if (rotation_std && !is_empty(*rotation_std)) pose.set_rotation_std(row.Number(*rotation_std));
  };
}

absl::StatusOr<RowReader> FeetRows(const Table& table, const Names& feet) {
  std::vector<Columns> columns;
  for (const std::string& foot : feet) {
    SUREFOOT_ASSIGN_OR_RETURN(columns.emplace_back(),
                              RequireEach(table, {foot + ".x", foot + ".y", foot + ".z"}, ""));
  }
  return [columns](Table& row, v1::Measurement& measurement) {
    for (const Columns& xyz : columns) {
      v1::Feet::Foot& foot = *measurement.mutable_feet()->add_feet();
      // NumPy and pandas write a missing foot as three NaNs.
      if (std::ranges::any_of(xyz, [&](int column) { return row.Text(column).empty(); }) ||
          std::ranges::all_of(xyz, [&](int column) { return std::isnan(row.Number(column)); })) {
        continue;
      }
      Read(row, xyz.data(), *foot.mutable_position());
    }
  };
}

absl::StatusOr<RowReader> ContactRows(const Table& table, const Names& feet) {
  SUREFOOT_ASSIGN_OR_RETURN(const Columns columns, RequireEach(table, feet, ""));
  return [columns](Table& row, v1::Measurement& measurement) {
    for (const int column : columns) {
      const absl::string_view text(row.Text(column).data(), row.Text(column).size());
      const double flag = absl::EqualsIgnoreCase(text, "true")    ? 1
                          : absl::EqualsIgnoreCase(text, "false") ? 0
                                                                  : row.Number(column);
      if (std::isnan(flag)) {
        measurement.set_stamp_ns(kNoStamp.count());  // A flag cannot hold a NaN, so the stamp does.
      } else if (flag != 0 && flag != 1) {
        row.Fail(column, "is not 0 or 1. Forces belong in foot_forces.csv.");
      }
      measurement.mutable_contacts()->add_contact(flag == 1);
    }
  };
}

absl::StatusOr<RowReader> ForceRows(const Table& table, const Names& feet) {
  SUREFOOT_ASSIGN_OR_RETURN(const Columns columns, RequireEach(table, feet, ""));
  return [columns](Table& row, v1::Measurement& measurement) {
    Read(row, columns, *measurement.mutable_foot_forces()->mutable_force());
  };
}

bool HasEfforts(const Table& table, const Names& joints) {
  return table.Find({"field.effort0"}) || RequireEach(table, joints, ".effort").ok();
}

absl::StatusOr<RowReader> JointRows(const Table& table, const Names& in_log, const Names& joints,
                                    bool with_efforts) {
  // `rostopic echo -p` numbers the joints, and names them in columns of their own.
  const auto numbered = [&](const std::string& field) {
    Columns columns;
    while (const auto column = table.Find({absl::StrCat("field.", field, columns.size())}))
      columns.push_back(*column);
    return columns;
  };
  const Columns names = numbered("name");
  const auto optional = [&](const std::string& field) {
    if (!with_efforts && field == "effort") return Columns();
    return names.empty() ? RequireEach(table, in_log, "." + field).value_or(Columns())
                         : numbered(field);
  };
  Columns position = numbered("position");
  if (names.empty()) {
    SUREFOOT_ASSIGN_OR_RETURN(position, RequireEach(table, in_log, ".position"));
  }
  return [unsent = joints, in_log, joints, names, position, velocity = optional("velocity"),
          effort = optional("effort")](Table& row, v1::Measurement& measurement) mutable {
    v1::Joints& sample = *measurement.mutable_joints();
    for (const int column : names) {
      const auto known = std::ranges::find(in_log, row.Text(column));
      sample.add_names(known != in_log.end() ? joints[known - in_log.begin()]
                                             : std::string(row.Text(column)));
    }
    if (names.empty()) sample.mutable_names()->Assign(unsent.begin(), unsent.end());
    unsent.clear();
    Read(row, position, *sample.mutable_position());
    Read(row, velocity, *sample.mutable_velocity());
    Read(row, effort, *sample.mutable_effort());
  };
}

std::unique_ptr<Source> TableSource(Table table, RowReader rows) {
  return std::make_unique<RowSource>(std::move(table), std::move(rows));
}

}  // namespace surefoot::logs
