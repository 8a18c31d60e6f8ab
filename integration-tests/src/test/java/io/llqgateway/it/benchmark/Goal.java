package io.llqgateway.it.benchmark;

/** A bound in the unit of its figure, and the rule that it comes from, which may be empty. */
record Goal(double bound, boolean isUpper, String rule) {
  static Goal atMost(double bound, String rule) {
    return new Goal(bound, true, rule);
  }

  static Goal atMost(double bound) {
    return atMost(bound, "");
  }

  static Goal atLeast(double bound, String rule) {
    return new Goal(bound, false, rule);
  }
}
