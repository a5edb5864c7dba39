// A headless Gazebo Harmonic whose time moves on only when it is asked to:
//
//     stepper COMMAND_TOPIC ODOMETRY_TOPIC STEPS_PER_ODOMETRY WORLD_FILE
//
// The standard input is a socket, and each line on it flies on to the next odometry. A line holds a command,
// "vx vy vz yaw_rate", or is empty. The answer, on the same socket, is a line with that odometry's position, quaternion
// (x, y, z, w), velocity and angular velocity.
// This is C++ because not every Harmonic comes with Python bindings for its topics.

#include <unistd.h>

#include <condition_variable>
#include <cstdio>
#include <iostream>
#include <mutex>
#include <optional>
#include <sstream>
#include <string>
#include <utility>

#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/twist.pb.h>
#include <gz/sim/Server.hh>
#include <gz/transport/Node.hh>

// Hands each odometry over from the thread in which Gazebo delivers it.
class Mailbox {
 public:
  void Put(const gz::msgs::Odometry &odometry) {
    std::lock_guard lock(mutex);
    newest = odometry;
    arrival.notify_one();
  }

  gz::msgs::Odometry Take() {
    std::unique_lock lock(mutex);
    arrival.wait(lock, [this] { return newest.has_value(); });
    return *std::exchange(newest, std::nullopt);
  }

 private:
  std::mutex mutex;
  std::condition_variable arrival;
  std::optional<gz::msgs::Odometry> newest;
};

void SendCommand(gz::transport::Node::Publisher &commands, const std::string &line) {
  double x, y, z, yawRate;
  if (!(std::istringstream(line) >> x >> y >> z >> yawRate)) return;
  gz::msgs::Twist twist;
  twist.mutable_linear()->set_x(x);
  twist.mutable_linear()->set_y(y);
  twist.mutable_linear()->set_z(z);
  twist.mutable_angular()->set_z(yawRate);
  // Unlike Publish, this has reached the drone's controller when it returns, so every run flies the same flight.
  commands.PublishRaw(twist.SerializeAsString(), std::string(twist.GetTypeName()));
}

void WriteOdometry(FILE *answers, const gz::msgs::Odometry &odometry) {
  const auto &position = odometry.pose().position(), &linear = odometry.twist().linear();
  const auto &angular = odometry.twist().angular();
  const auto &orientation = odometry.pose().orientation();
  for (double value : {position.x(), position.y(), position.z(), orientation.x(), orientation.y(), orientation.z(),
                       orientation.w(), linear.x(), linear.y(), linear.z(), angular.x(), angular.y(), angular.z()})
    std::fprintf(answers, "%.17g ", value);
  std::fputc('\n', answers);
  std::fflush(answers);
}

int main(int count, char **arguments) {
  if (count != 5) {
    std::cerr << "usage: stepper COMMAND_TOPIC ODOMETRY_TOPIC STEPS_PER_ODOMETRY WORLD_FILE\n";
    return 2;
  }
  const std::string commandTopic = arguments[1], odometryTopic = arguments[2], worldFile = arguments[4];
  const int steps = std::stoi(arguments[3]);
  FILE *answers = fdopen(STDIN_FILENO, "w");

  gz::sim::ServerConfig config;
  config.SetSdfFile(worldFile);
  gz::sim::Server server(config);
  server.SetUpdatePeriod(std::chrono::seconds(0));

  Mailbox mailbox;
  gz::transport::Node node;
  auto commands = node.Advertise<gz::msgs::Twist>(commandTopic);
  node.Subscribe(odometryTopic, &Mailbox::Put, &mailbox);
  if (!commands.HasConnections()) {
    std::cerr << "could not load a world with a drone that listens on " << commandTopic << "\n";
    return 1;
  }
  for (std::string line; std::getline(std::cin, line);) {
    SendCommand(commands, line);
    if (!server.Run(/*blocking*/ true, steps, /*paused*/ false)) return 1;
    WriteOdometry(answers, mailbox.Take());
  }
}
