package io.llqgateway.it.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.introspect.Annotated;
import com.fasterxml.jackson.databind.introspect.JacksonAnnotationIntrospector;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.apps.Deployment;
import io.fabric8.kubernetes.api.model.networking.v1.NetworkPolicy;
import io.fabric8.kubernetes.api.model.policy.v1.PodDisruptionBudget;
import io.llqgateway.it.peers.Command;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What can be checked of the image, Compose and Kubernetes without a container engine. */
class ManifestsIT {
  private static final String KUBERNETES = "deploy/kubernetes/";
  private static final Map<String, Class<?>> KINDS =
      Map.of(
          "apps/v1 Deployment", Deployment.class,
          "v1 Service", Service.class,
          "policy/v1 PodDisruptionBudget", PodDisruptionBudget.class,
          "networking.k8s.io/v1 NetworkPolicy", NetworkPolicy.class);

  private final JsonNode kustomization = Project.document(KUBERNETES + "kustomization.yaml");
  private final JsonNode compose = Project.document("deploy/compose/compose.yaml");
  private final String dockerfile = Project.read("deploy/container/Dockerfile");

  /** The models would otherwise keep unknown fields in a map. */
  @SuppressWarnings("serial")
  private static final class NoUnknownFields extends JacksonAnnotationIntrospector {
    @Override
    public Boolean hasAnySetter(Annotated member) {
      return false;
    }
  }

  private static void readAsApiType(JsonNode resource) throws IOException {
    String kind = resource.get("apiVersion").asText() + " " + resource.get("kind").asText();
    new ObjectMapper()
        .setAnnotationIntrospector(new NoUnknownFields())
        .treeToValue(resource, KINDS.get(kind));
  }

  @Test
  void theKubernetesApiKnowsEveryField() {
    assertThat(
            kustomization
                .get("resources")
                .valueStream()
                .flatMap(file -> Project.documents(KUBERNETES + file.asText()).stream()))
        .isNotEmpty()
        .allSatisfy(resource -> readAsApiType(resource));
    String sound = Project.document(KUBERNETES + "hubs.yaml").toString();
    JsonNode misspelt = Project.parse(sound.replace("preStop", "prestop")).get(0);
    assertThatThrownBy(() -> readAsApiType(misspelt)).hasMessageContaining("prestop");
  }

  @Test
  void theAwsPatchTakesTheAffinityOffTheEdgesService() throws IOException {
    JsonNode patch = Project.document(KUBERNETES + "aws.yaml");
    readAsApiType(patch);
    assertThat(Project.documents(KUBERNETES + "edges.yaml"))
        .filteredOn(resource -> resource.get("spec").has("sessionAffinity"))
        .map(service -> service.at("/metadata/name"))
        .containsExactly(patch.at("/metadata/name"));
    assertThat(patch.at("/spec/sessionAffinity").asText()).isEqualTo("None");
    assertThat(patch.at("/spec/sessionAffinityConfig").isNull()).isTrue();
  }

  @ParameterizedTest
  @ValueSource(strings = {"hub", "edge"})
  void aTiersResourcesAgreeWithEachOtherAndWithItsSettings(String tier) {
    List<JsonNode> resources = Project.documents(KUBERNETES + tier + "s.yaml");
    JsonNode pod = resources.get(0).at("/spec/template");
    JsonNode container = pod.at("/spec/containers/0");
    String settings = Project.read(KUBERNETES + tier + "/llq-gateway.yaml");

    assertThat(resources)
        .allSatisfy(
            resource -> {
              JsonNode spec = resource.get("spec");
              JsonNode selector =
                  spec.has("selector") ? spec.get("selector") : spec.get("podSelector");
              assertThat(selector.has("matchLabels") ? selector.get("matchLabels") : selector)
                  .isEqualTo(pod.at("/metadata/labels"));
            });
    assertThat(container.findValuesAsText("containerPort"))
        .hasSameElementsAs(Project.matches("listen: .*:(\\d+)", settings));
    assertThat(container.get("ports").findValuesAsText("name"))
        .containsAll(container.findValuesAsText("port"))
        .containsAll(
            resources.stream()
                .flatMap(each -> each.findValuesAsText("targetPort").stream())
                .toList());
    assertThat(container.get("volumeMounts").findValuesAsText("name"))
        .hasSameElementsAs(
            pod.at("/spec/volumes")
                .valueStream()
                .map(volume -> volume.get("name").asText())
                .toList());
    assertThat(container.findValuesAsText("mountPath"))
        .containsAll(Project.matches("(/(?:etc|var/lib)/[\\w-]+)", settings))
        .containsAll(Project.matches("CONFIG=(.*)/", dockerfile));
    assertThat(kustomization.get("configMapGenerator").findValuesAsText("name"))
        .contains(pod.findValue("configMap").get("name").asText());
    assertThat(dockerfile).contains("USER " + pod.findValue("runAsUser") + ":");
    assertThat(pod.findValues("secret"))
        .as("podman 4.3 crashes on a Secret volume that leaves `optional` unset")
        .isNotEmpty()
        .allSatisfy(secret -> assertThat(secret.path("optional").asText()).isEqualTo("false"));
  }

  @Test
  void theImageHasTheProjectsVersionAndCopiesFilesThatExist() {
    String version = Project.version();
    assertThat(kustomization.at("/images/0/newTag").asText()).isEqualTo(version);
    assertThat(compose.at("/services/gateway/image").asText()).endsWith(":" + version);
    assertThat(Project.matches("(?m)^COPY ([^-]\\S*)", dockerfile))
        .isNotEmpty()
        .allSatisfy(source -> assertThat(Project.ROOT.resolve(source)).exists());
    assertThat(Project.matches("(?m)- (\\.[^:]*):", Project.read("deploy/compose/compose.yaml")))
        .isNotEmpty()
        .allSatisfy(
            source -> assertThat(Project.ROOT.resolve("deploy/compose").resolve(source)).exists());
  }

  @Test
  void bindLoadsTheComposeSettingsAndZone(@TempDir Path directory) throws IOException {
    String mounted =
        Project.read("deploy/compose/bind/named.conf")
            .replace("/etc/bind", Project.ROOT.resolve("deploy/compose/bind").toString())
            .replace("/var/cache/bind", directory.toString());
    Path file = Files.writeString(directory.resolve("named.conf"), mounted);
    assertThat(Command.run("named-checkconf", "-z", file.toString()).succeeded())
        .contains("office.example/IN: loaded");
  }

  @ParameterizedTest
  @ValueSource(strings = {"compose/prometheus.yml", "prometheus/kubernetes.yml"})
  void prometheusAcceptsTheScrapeSettings(String path, @TempDir Path directory) throws IOException {
    // Debian builds Prometheus without discovery in Kubernetes.
    String known =
        Project.read("deploy/" + path).replaceAll("    kubernetes_sd_configs:\n( {6}.*\n)+", "");
    String file = Files.writeString(directory.resolve("prometheus.yml"), known).toString();
    assertThat(Command.run("promtool", "check", "config", "--syntax-only", file).succeeded())
        .contains("SUCCESS");
  }
}
