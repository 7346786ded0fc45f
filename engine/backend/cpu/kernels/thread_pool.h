#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace tomaid {

// Threads take tasks as they come free. No task's result may depend on which thread ran it.
class ThreadPool {
 public:
  using Task = std::function<void(int task, int thread)>;

  explicit ThreadPool(int threads);
  ~ThreadPool();

  int size() const { return static_cast<int>(workers_.size()) + 1; }

  // Returns when all tasks are done. The caller works too, as thread 0.
  void forEach(int count, const Task& task);

  // Says how many pixels the coming tasks cover. A few are not worth waking a thread for.
  void expect(int64_t pixels) { shares_ = pixels > 2048; }

 private:
  void serve(int thread);
  void takeTasks(int thread);
  void stop();

  std::vector<std::thread> workers_;
  std::mutex mutex_;
  std::condition_variable started_, finished_;
  const Task* task_ = nullptr;
  int count_ = 0;
  std::atomic<int> next_{0}, busy_{0};
  std::atomic<unsigned> round_{0};
  bool shares_ = true, stopping_ = false;
  std::exception_ptr failure_;
};

}  // namespace tomaid
