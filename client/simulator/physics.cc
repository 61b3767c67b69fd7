#include "client/simulator/physics.h"

#include <cstring>

namespace surefoot::sim {
namespace {

constexpr int kBaseDofs = 6;
constexpr int kBasePositions = 7;
constexpr int kDofs = kBaseDofs + kJoints;
using Jacobian = Eigen::Matrix<double, 3, kDofs, Eigen::RowMajor>;

}  // namespace

absl::StatusOr<Physics> Physics::Create(const World& world, const Variation& variation) {
  const double height = variation.gait.height_m;
  const std::string xml = QuadrupedMjcf(world, variation);
  const auto files = std::make_unique<mjVFS>();
  mj_defaultVFS(files.get());
#if mjVERSION_HEADER >= 320
  mj_addBufferVFS(files.get(), "model.xml", xml.data(), static_cast<int>(xml.size()));
#else
  mj_makeEmptyFileVFS(files.get(), "model.xml", static_cast<int>(xml.size()));
  std::memcpy(files->filedata[0], xml.data(), xml.size());
#endif
  std::array<char, 500> error{};
  mjModel* model = mj_loadXML("model.xml", files.get(), error.data(), error.size());
  mj_deleteVFS(files.get());
  if (model == nullptr)
    return absl::InternalError(std::string("MuJoCo refused the robot: ") + error.data());

  Physics physics(model);
  double* position = physics.data_->qpos;
  const Vec2 heading = world.route[1] - world.route[0];
  const double yaw = std::atan2(heading.y(), heading.x());
  position[2] = height;
  position[3] = std::cos(yaw / 2);
  position[6] = std::sin(yaw / 2);
  const double bend = std::acos((height - kFootRadius) / (2 * kLimbLength));
  for (int leg = 0; leg < kLegs; ++leg) {
    position[kBasePositions + 3 * leg + 1] = bend;
    position[kBasePositions + 3 * leg + 2] = -2 * bend;
  }
  mj_step1(model, physics.data_.get());
  return physics;
}

Physics::Physics(mjModel* model)
    : model_(model, mj_deleteModel),
      data_(mj_makeData(model), mj_deleteData),
      imu_site_(mj_name2id(model, mjOBJ_SITE, "imu")) {
  for (int leg = 0; leg < kLegs; ++leg) {
    foot_sites_[leg] = mj_name2id(model, mjOBJ_SITE, FootName(leg).c_str());
    foot_geoms_[leg] = mj_name2id(model, mjOBJ_GEOM, FootName(leg).c_str());
  }
}

Truth Physics::Observe() const {
  const mjData& data = *data_;
  const Eigen::Map<const Eigen::Matrix<double, kDofs, 1>> velocity(data.qvel);
  Truth truth;
  truth.orientation =
      Eigen::Quaterniond(data.qpos[3], data.qpos[4], data.qpos[5], data.qpos[6]).normalized();
  truth.angular_velocity = truth.orientation * Vec3(velocity.segment<3>(3));
  truth.center_of_mass = Vec3(data.subtree_com + 3);
  truth.trunk_position = Vec3(data.qpos);
  truth.trunk_velocity = velocity.head<3>();
  truth.imu_position = Vec3(data.site_xpos + ptrdiff_t{3} * imu_site_);
  truth.imu_velocity = truth.trunk_velocity +
                       truth.angular_velocity.cross(truth.imu_position - truth.trunk_position);
  truth.joint_position = JointVector(data.qpos + kBasePositions);
  truth.joint_velocity = velocity.tail<kJoints>();
  truth.joint_bias = JointVector(data.qfrc_bias + kBaseDofs);
  for (int leg = 0; leg < kLegs; ++leg) {
    Jacobian jacobian;
    mj_jacSite(model_.get(), &data, jacobian.data(), nullptr, foot_sites_[leg]);
    truth.feet[leg] = {Vec3(data.site_xpos + ptrdiff_t{3} * foot_sites_[leg]),
                       jacobian.lazyProduct(velocity), jacobian.middleCols<3>(kBaseDofs + 3 * leg)};
  }
  return truth;
}

Forces Physics::Step(const JointVector& torque) {
  JointVector::Map(data_->ctrl) = torque;
  mj_step2(model_.get(), data_.get());
  Forces forces{JointVector(data_->actuator_force)};
  for (int i = 0; i < data_->ncon; ++i) {
    std::array<double, 6> wrench{};
    mj_contactForce(model_.get(), data_.get(), i, wrench.data());
    const mjContact& contact = data_->contact[i];
    for (int leg = 0; leg < kLegs; ++leg) {
      if (contact.geom1 == foot_geoms_[leg] || contact.geom2 == foot_geoms_[leg])
        forces.normal[leg] += wrench[0];
    }
  }
  mj_step1(model_.get(), data_.get());
  return forces;
}

}  // namespace surefoot::sim
