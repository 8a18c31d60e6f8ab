package io.llqgateway.internal.core;

import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.Arrays;
import org.junit.jupiter.api.Test;

/** The rules that docs/architecture.md gives. */
class LayeringTest {
  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
          .withImportOption(location -> !location.contains("-tests.jar"))
          .importPackages("io.llqgateway");

  /** Everything that the simulation runs. */
  private static final String[] LOGIC =
      internal(
          "wire",
          "io",
          "source",
          "exchange",
          "llq",
          "dso",
          "push",
          "poll",
          "discovery",
          "zone",
          "failover",
          "upstream",
          "feed",
          "store",
          "limits",
          "downstream",
          "llqserver",
          "pushserver",
          "query",
          "core");

  private static final String[] SOURCES = internal("llq", "push", "poll", "discovery", "zone");
  private static final String[] SERVERS =
      internal("llqserver", "pushserver", "query", "downstream");

  private static String[] internal(String... names) {
    return Arrays.stream(names)
        .map(name -> "io.llqgateway.internal." + name + "..")
        .toArray(String[]::new);
  }

  @Test
  void protocolLogicHasNoSocketsThreadsClockOrRandomnessOfItsOwn() {
    noClasses()
        .that()
        .resideInAnyPackage(LOGIC)
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("io.netty..", "java.nio.channels..", "io.llqgateway.internal.netty..")
        .orShould()
        .dependOnClassesThat()
        .haveNameMatching(
            "java\\.lang\\.Thread|java\\.net\\.(Datagram)?Socket|java\\.util\\.Random|.*\\.ThreadLocalRandom|.*\\.Executors")
        .orShould()
        .callMethod(System.class, "nanoTime")
        .orShould()
        .callMethod(System.class, "currentTimeMillis")
        .check(PRODUCT);
  }

  @Test
  void sourcesKnowNothingOfClients() {
    noClasses()
        .that()
        .resideInAnyPackage(SOURCES)
        .or(resideInAnyPackage(internal("upstream")))
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(SERVERS)
        .check(PRODUCT);
  }

  @Test
  void serversAndFeedsKnowNothingOfParticularSources() {
    noClasses()
        .that()
        .resideInAnyPackage(SERVERS)
        .or(resideInAnyPackage(internal("feed", "store", "listen")))
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(SOURCES)
        .check(PRODUCT);
  }

  @Test
  void packagesFormNoCycle() {
    slices().matching("io.llqgateway.internal.(*)..").should().beFreeOfCycles().check(PRODUCT);
  }
}
