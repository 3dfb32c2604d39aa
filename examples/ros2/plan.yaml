# A lamp is on while the robot counts twice. The lamp's goal would go on for minutes: the plan ends it.
version: 1
jitter: 0.3    # the server looks for a cancel only between two numbers
activities:
  lamp:
    lasts: [1, 30]
    action: {server: /fib, type: test_msgs/action/Fibonacci, goal: {order: 1000}}
  count:
    takes: [0.3, 10]
    during: lamp
    action: {server: /fib, type: test_msgs/action/Fibonacci, goal: {order: 5}}
  count_on:
    takes: [0.3, 10]
    after: count
    during: lamp
    action: {server: /fib, type: test_msgs/action/Fibonacci, goal: {order: 8}}
