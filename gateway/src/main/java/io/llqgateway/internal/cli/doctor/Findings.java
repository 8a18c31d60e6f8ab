package io.llqgateway.internal.cli.doctor;

import io.llqgateway.internal.cli.terminal.Palette;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Presentation;
import java.io.PrintWriter;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** Prints the result of each step, and at the end the records that the zone lacks. */
final class Findings {
  private static final String INDENT = " ".repeat(22);

  private final PrintWriter out;
  private final Palette palette;
  private final Set<String> failed = new LinkedHashSet<>();
  private final Set<String> zoneLines = new LinkedHashSet<>();
  private String section = "";

  Findings(PrintWriter out, Palette palette) {
    this.out = out;
    this.palette = palette;
  }

  void section(String title) {
    out.println((section.isEmpty() ? "" : "\n") + palette.bold(title));
    section = title;
  }

  void ok(String step, String text) {
    print(palette.green("ok  "), step, text);
  }

  void warn(String step, String text) {
    print(palette.yellow("warn"), step, text);
  }

  void fail(String step, String text) {
    failed.add(section + " " + step);
    print(palette.red("FAIL"), step, text);
  }

  /** Says what to do about the last step. */
  void advise(String text) {
    out.println(INDENT + Presentation.safe(text));
  }

  void suggestRecord(DnsName owner, String typeAndData) {
    zoneLines.add(inZoneFile(owner) + " 3600 IN " + typeAndData);
  }

  static String inZoneFile(DnsName name) {
    return name.toDnsjava().toString();
  }

  /** Returns whether all is well. */
  boolean conclude(List<String> working) {
    if (!zoneLines.isEmpty()) {
      section("Lines for the zone file");
      zoneLines.forEach(out::println);
    }
    boolean healthy = !working.isEmpty() && failed.isEmpty();
    String verdict =
        working.isEmpty()
            ? "Clients get no live updates."
            : "Live updates work by "
                + String.join(" and ", working)
                + (working.size() == 1 ? " only." : ".");
    String failures = failed.isEmpty() ? "" : " Failed: " + String.join(", ", failed) + ".";
    out.println();
    out.println(healthy ? palette.green(verdict) : palette.red(verdict + failures));
    return healthy;
  }

  private void print(String mark, String step, String text) {
    out.printf("  %s  %-12s  %s%n", mark, step, Presentation.safe(text));
  }
}
