package io.llqgateway.internal.settings;

import java.util.Objects;

/** The version of this build. */
public final class Version {
  /** From the jar's manifest. */
  public static final String TEXT =
      Objects.requireNonNullElse(
          Version.class.getPackage().getImplementationVersion(), "unpackaged");

  private Version() {}
}
