package io.llqgateway.it.benchmark;

/** A bound in the unit of its figure, and the rule that it comes from, which may be empty. */
record Target(double bound, boolean isUpper, String rule) {
  static Target atMost(double bound, String rule) {
    return new Target(bound, true, rule);
  }

  static Target atMost(double bound) {
    return atMost(bound, "");
  }

  static Target atLeast(double bound, String rule) {
    return new Target(bound, false, rule);
  }
}
