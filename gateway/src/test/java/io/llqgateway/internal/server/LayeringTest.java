package io.llqgateway.internal.server;

import static com.tngtech.archunit.base.DescribedPredicate.not;
import static com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAnyPackage;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.base.DescribedPredicate;
import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

/** The rules that docs/contributing/architecture.md gives. */
class LayeringTest {
  private static final String ROOT = "io.llqgateway.internal.";
  private static final JavaClasses PRODUCT =
      new ClassFileImporter()
          .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
          .withImportOption(location -> !location.contains("-tests.jar"))
          .importPackages("io.llqgateway");

  /** Everything that the simulation runs. */
  private static final DescribedPredicate<JavaClass> LOGIC =
      internal("dns", "io", "exchange", "source", "upstream", "answers", "limits", "server")
          .and(not(internal("io.netty", "server.llq.state")));

  private static DescribedPredicate<JavaClass> internal(String... packages) {
    return resideInAnyPackage(
        Arrays.stream(packages).map(name -> ROOT + name + "..").toArray(String[]::new));
  }

  @Test
  void protocolLogicHasNoSocketsThreadsClockOrRandomnessOfItsOwn() {
    noClasses()
        .that(LOGIC)
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage("io.netty..", "java.nio.channels..", ROOT + "io.netty..")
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
        .that(internal("source", "upstream"))
        .should()
        .dependOnClassesThat(internal("server", "transport"))
        .check(PRODUCT);
  }

  @Test
  void serversAndFeedsKnowNothingOfParticularSources() {
    noClasses()
        .that(internal("server", "answers", "transport"))
        .should()
        .dependOnClassesThat()
        .resideInAPackage(ROOT + "source.*..")
        .check(PRODUCT);
  }

  @Test
  void packagesFormNoCycle() {
    slices().matching(ROOT + "(*)..").should().beFreeOfCycles().check(PRODUCT);
    slices().matching(ROOT + "(**)").should().beFreeOfCycles().check(PRODUCT);
  }

  @Test
  void theArchitecturePageNamesEveryPackageAndNoOther() throws IOException {
    String page = Files.readString(Path.of("../docs/contributing/architecture.md"));
    int start = page.indexOf("common/\n");
    String tree = page.substring(start, page.indexOf("integration-tests/", start));
    Set<String> folders =
        PRODUCT.stream()
            .flatMap(type -> Arrays.stream(type.getPackageName().split("\\.")).skip(2))
            .collect(Collectors.toSet());
    assertThat(
            Pattern.compile("([a-z]+)/")
                .matcher(tree)
                .results()
                .map(match -> match.group(1))
                .filter(name -> !Set.of("common", "gateway").contains(name)))
        .hasSameElementsAs(folders);
  }

  @Test
  void noClassNameIsUsedTwice() {
    assertThat(
            PRODUCT.stream()
                .filter(JavaClass::isTopLevelClass)
                .map(JavaClass::getSimpleName)
                .filter(name -> !name.equals("package-info")))
        .doesNotHaveDuplicates();
  }
}
