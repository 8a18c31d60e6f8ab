package io.llqgateway.it.stress;

import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** The {@code load} and {@code soak} commands of the {@code stress} script. */
public final class Stress {
  private Stress() {}

  private interface Scenario {
    void run(StressRig rig) throws IOException;
  }

  private static Map<String, Scenario> loads() {
    Map<String, Scenario> loads = new LinkedHashMap<>();
    loads.put("setups", Floods::setups);
    loads.put("junk", Floods::junk);
    loads.put("handshakes", Floods::handshakes);
    loads.put("stalled", Floods::stalled);
    loads.put("changes", rig -> Floods.changes(rig));
    loads.put(
        "changes-kept",
        rig -> Floods.changes(rig, "--state-dir", rig.gateway.file("state").toString()));
    loads.put("answers", Exhaustion::answers);
    loads.put("questions", Exhaustion::questions);
    loads.put("spellings", Exhaustion::spellings);
    loads.put("backlogs", Exhaustion::backlogs);
    loads.put("fragments", Exhaustion::fragments);
    loads.put("tls-fragments", Exhaustion::tlsFragments);
    loads.put("descriptors", Exhaustion::descriptors);
    loads.put("disk-fills", rig -> Exhaustion.disk(rig, false));
    loads.put("disk-full", rig -> Exhaustion.disk(rig, true));
    return loads;
  }

  public static void main(String[] arguments) {
    List<String> rest = List.of(arguments).subList(1, arguments.length);
    Map<String, Scenario> scenarios = loads();
    if (arguments[0].equals("soak")) {
      int minutes = rest.isEmpty() ? 20 : Integer.parseInt(rest.get(0));
      scenarios = Map.of("soak", rig -> Soak.run(rig, minutes));
    } else if (!scenarios.keySet().containsAll(rest)) {
      System.err.println("The scenarios are " + String.join(", ", scenarios.keySet()));
      System.exit(2);
    } else if (!rest.isEmpty()) {
      scenarios.keySet().retainAll(rest);
    }
    long failures =
        scenarios.entrySet().stream()
            .filter(each -> !passes(each.getKey(), each.getValue()))
            .count();
    System.exit(failures == 0 ? 0 : 1);
  }

  private static boolean passes(String name, Scenario scenario) {
    System.out.println(name);
    try (StressRig rig = new StressRig()) {
      try {
        scenario.run(rig);
        rig.reportBystanders();
      } catch (IOException | RuntimeException | AssertionError e) {
        rig.gateway.log().lines().limit(40).forEach(rig::say);
        throw e;
      }
    } catch (IOException | RuntimeException | AssertionError e) {
      System.out.println("  FAILED: " + e);
      return false;
    }
    System.out.println("  passed");
    return true;
  }
}
