#include <gtest/gtest.h>

#include <numbers>

#include "core/lie/se_k3.h"
#include "tests/support/textbook.h"

namespace surefoot::testing {
namespace {

// At zero, on both sides of the switch to series, at random, and near half a turn.
class Lie : public ::testing::TestWithParam<double> {
 protected:
  Vector3 Turn() { return GetParam() * dice_.Vector().normalized(); }
  lie::SeK3::Tangent Tangent(int count) {
    VectorXd xi = dice_.Vector(3 + 3 * count, 1);
    xi.head<3>() = Turn();
    return xi;
  }
  Dice dice_{1};
};
INSTANTIATE_TEST_SUITE_P(Angles, Lie,
                         ::testing::Values(0, 1e-9, 0.0099, 0.0101, 1.3, std::numbers::pi - 1e-6));

TEST_P(Lie, GroupIdentitiesHold) {
  for (int count = 1; count <= lie::SeK3::kMaxVectors; ++count) {
    const lie::SeK3::Tangent xi = Tangent(count);
    const lie::SeK3 x = lie::SeK3::Exp(xi);
    const lie::SeK3 y = lie::SeK3::Exp(dice_.Vector(3 + 3 * count, 1));
    EXPECT_LT((AsMatrix(x) - MatrixExp(Wedge(xi))).norm(), 1e-11);
    EXPECT_LT((x.Log() - xi).norm(), 1e-8);
    EXPECT_LT((AsMatrix(x * y) - AsMatrix(x) * AsMatrix(y)).norm(), 1e-12);
    EXPECT_LT((x * x.Inverse()).Log().norm(), 1e-12);
    EXPECT_LT((AsMatrix(lie::SeK3::Exp(y.Adjoint(xi)) * y) - AsMatrix(y * x)).norm(), 1e-11);
  }
}

TEST_P(Lie, LeftJacobianIsTheNumericalOne) {
  const Vector3 phi = Turn();
  for (int axis = 0; axis < 3; ++axis) {
    const Vector3 delta = 1e-5 * Vector3::Unit(axis);
    const Vector3 numerical =
        lie::LogSo3(lie::ExpSo3(phi + delta) * lie::ExpSo3(phi - delta).transpose()) / 2e-5;
    EXPECT_LT((numerical - lie::LeftJacobian(phi).col(axis)).norm(), 1e-7);
  }
  EXPECT_TRUE((lie::LeftJacobian(phi) * lie::InverseLeftJacobian(phi)).isIdentity(1e-10));
}

}  // namespace
}  // namespace surefoot::testing
