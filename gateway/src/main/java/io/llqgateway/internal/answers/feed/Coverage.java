package io.llqgateway.internal.answers.feed;

/** Whether some upstream can deliver a question completely. */
public enum Coverage {
  COVERED,
  /** No upstream has the name, and there is no resolver. */
  NO_UPSTREAM,
  /** The name's upstream cannot follow this type or class. */
  UNSUPPORTED
}
