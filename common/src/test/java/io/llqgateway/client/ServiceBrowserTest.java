package io.llqgateway.client;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.Presentation;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.testkit.Records;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Type;

class ServiceBrowserTest extends ClientRig {
  private final List<ServiceUpdate> updates = new ArrayList<>();
  private final List<Outage> outages = new ArrayList<>();

  private ServiceBrowser browse() {
    ServiceListener listener =
        new ServiceListener() {
          @Override
          public void updated(ServiceUpdate update) {
            updates.add(update);
          }

          @Override
          public void lost(Outage outage) {
            outages.add(outage);
          }
        };
    var mailbox = ListenerMailbox.ofServices(listener, client.loop()::execute, () -> false);
    ServiceBrowser browser = new ServiceBrowser(core, DnsName.parse(TYPE), mailbox::post);
    seconds(3);
    return browser;
  }

  private ServiceUpdate last() {
    return updates.get(updates.size() - 1);
  }

  private static List<String> names(List<Service> services) {
    return services.stream().map(Service::instance).toList();
  }

  private List<String> addresses() {
    return last().services().stream()
        .flatMap(each -> each.addresses().stream())
        .map(each -> Presentation.address(each.getAddress()))
        .toList();
  }

  @Test
  void theFirstUpdateHoldsWholeServices() {
    String name = "Café 2\\.0";
    zone.add(
        ptr(name),
        srv(name, "1 9 80 other.a.test."),
        srv(name, "0 1 81 other.a.test."),
        srv(name, "0 5 631 Host.a.test."),
        Records.of(name + "." + TYPE, Type.TXT, "RP=queue duplex"),
        address("host", "2001:db8::1"),
        address("host", "192.0.2.50"));
    browse();
    assertThat(updates).hasSize(1);
    Service service = last().added().get(0);
    assertThat(
            List.of(
                service.name(),
                service.instance(),
                service.type(),
                service.domain(),
                service.host()))
        .containsExactly(
            name + "." + TYPE + ".", "Café 2.0", "_ipp._tcp", "a.test.", "host.a.test.");
    assertThat(service.port()).isEqualTo(631);
    assertThat(addresses()).containsExactly("192.0.2.50", "2001:db8::1");
    assertThat(service.txt()).hasToString("rp=\"queue\" duplex");
  }

  @Test
  void anInstanceIsThereOnlyWhileItIsUsable() {
    zone.add(ptr("p"));
    browse();
    assertThat(last().unresolved())
        .containsExactly(Map.entry("p." + TYPE + ".", "it has no SRV record"));
    change(data -> data.add(srv("p", "0 0 631 p.a.test.")));
    assertThat(last().unresolved().values()).containsExactly("its host p.a.test. has no address");
    assertThat(updates).allMatch(update -> update.services().isEmpty());

    change(data -> data.add(address("p", "192.0.2.50")));
    assertThat(names(last().added())).containsExactly("p");
    assertThat(last().unresolved()).isEmpty();
    change(data -> data.add(Records.of("p." + TYPE, Type.TXT, "a=1")));
    assertThat(last().updated()).singleElement().matches(each -> each.txt().has("a"));
    change(data -> data.remove(address("p", "192.0.2.50")));
    assertThat(names(last().removed())).containsExactly("p");
    assertThat(outages).isEmpty();
  }

  @Test
  void instancesThatCanNeverWorkAreLeftOutAndAreNoOutage() {
    zone.add(printer("good"))
        .add(ptr("root"), srv("root", "0 0 631 ."), ptr("zero"), srv("zero", "0 0 0 good.a.test."))
        .add(ptr("away"), srv("away", "0 0 631 host.other.test."), Records.ptr(TYPE, "good.a.test"))
        .add(
            ptr("loop"),
            srv("loop", "0 0 631 x.a.test."),
            alias("x", "y.a.test."),
            alias("y", "x.a.test."));
    browse();
    assertThat(updates).hasSize(1);
    assertThat(names(last().services())).containsExactly("good");
    assertThat(last().unresolved()).hasSize(5);
    assertThat(last().unresolved().get("loop." + TYPE + ".")).contains("form a loop");
    assertThat(last().unresolved().get("away." + TYPE + "."))
        .contains("host.other.test. A", "REFUSED");
    assertThat(outages).isEmpty();
  }

  @Test
  void aBurstIsOneUpdateAndEndlessChangesStillArrive() {
    browse();
    for (int i = 0; i < 20; i++) {
      zone.add(printer("p" + i));
      origin.publish();
      time.advanceMillis(30);
    }
    seconds(3);
    assertThat(updates).extracting(update -> update.added().size()).containsExactly(0, 20);

    for (int i = 0; i < 50; i++) {
      zone.add(address("p0", "192.0.2." + (100 + i)));
      origin.publish();
      time.advanceMillis(50);
    }
    assertThat(updates).hasSize(3);
  }

  @Test
  void aRenameOfCaseIsAnUpdateAndANewTtlIsNothing() {
    zone.add(printer("p"));
    browse();
    change(data -> data.add(ptr("p").withTtl(7), address("p", "192.0.2.50").withTtl(7)));
    assertThat(updates).hasSize(1);
    change(data -> data.remove(ptr("p")).add(ptr("P")));
    assertThat(names(last().updated())).containsExactly("P");
    assertThat(last().removed()).isEmpty();
  }

  @Test
  void aliasesAreFollowedAndARetargetIsOneUpdate() {
    zone.add(Records.of(TYPE, Type.CNAME, "list.a.test."), Records.ptr("list.a.test", "p." + TYPE))
        .add(
            Records.of("p." + TYPE, Type.CNAME, "real.a.test."),
            Records.of("real.a.test", Type.SRV, "0 0 631 www.a.test."))
        .add(
            alias("www", "blue.a.test."),
            address("blue", "192.0.2.50"),
            address("green", "192.0.2.51"));
    browse();
    assertThat(addresses()).containsExactly("192.0.2.50");
    change(data -> data.remove(alias("www", "blue.a.test.")).add(alias("www", "green.a.test.")));
    assertThat(updates).hasSize(2);
    assertThat(names(last().updated())).containsExactly("p");
    assertThat(addresses()).containsExactly("192.0.2.51");
    assertThat(origin.subscriptions(Question.of("blue.a.test", Type.A))).isZero();
  }

  @Test
  void anOutageRemovesNothingAndEndsWithTheDifference() {
    zone.add(printer("p")).add(printer("q"));
    browse();
    failing = name -> true;
    origin.dropSessions();
    seconds(60);
    assertThat(updates).hasSize(1);
    assertThat(outages).isNotEmpty();

    zone.remove(printer("q"));
    failing = name -> false;
    seconds(60);
    assertThat(updates.stream().flatMap(update -> names(update.removed()).stream()))
        .containsExactly("q");
    assertThat(last().outage()).isEmpty();
  }

  @Test
  void anInstanceThatMovesToAFailingHostKeepsItsOldAddress() {
    zone.add(printer("p")).add(address("new", "192.0.2.51"));
    browse();
    failing = DnsName.parse("new.a.test")::equals;
    change(data -> data.remove(printer("p")[1]).add(srv("p", "0 0 631 new.a.test.")));
    assertThat(updates).hasSize(1);
    assertThat(outages.get(0).reason()).contains("new.a.test. A", "SERVFAIL");
    failing = name -> false;
    seconds(30);
    assertThat(addresses()).containsExactly("192.0.2.51");
  }

  @Test
  void theFirstUpdateWaitsForEveryInstance() {
    zone.add(printer("p")).add(printer("slow"));
    ignored = DnsName.parse("slow.a.test")::equals;
    browse();
    assertThat(updates).isEmpty();
    ignored = name -> false;
    origin.dropSessions();
    seconds(30);
    assertThat(updates)
        .filteredOn(update -> update.outage().isEmpty())
        .singleElement()
        .matches(update -> update.services().size() == 2);
  }

  @Test
  void aFailingInstanceIsAnOutageAtFirstButNotAsANewcomer() {
    zone.add(printer("p")).add(printer("broken"));
    failing = name -> name.toString().startsWith("broken");
    browse();
    assertThat(names(last().services())).containsExactly("p");
    assertThat(last().outage()).isPresent();

    change(data -> data.remove(ptr("broken")));
    assertThat(last().outage()).isEmpty();
    change(data -> data.add(ptr("broken")).add(printer("q")));
    assertThat(names(last().services())).containsExactly("p", "q");
    assertThat(last().unresolved()).containsOnlyKeys("broken." + TYPE + ".");
    assertThat(last().outage()).isEmpty();
  }

  @Test
  void subscriptionsAreSharedAndReleased() {
    zone.add(printer("p")).add(ptr("q"), srv("q", "0 0 632 p.a.test."));
    ServiceBrowser first = browse();
    ServiceBrowser second = browse();
    // The PTR, SRV and TXT for each instance, and A and AAAA for their one host.
    assertThat(origin.subscriptions()).isEqualTo(7);
    assertThat(updates).extracting(update -> update.added().size()).containsExactly(2, 2);
    first.cancel();
    change(data -> data.remove(ptr("q")));
    assertThat(origin.subscriptions()).isEqualTo(5);
    second.cancel();
    seconds(1);
    assertThat(origin.subscriptions()).isZero();
    assertThat(origin.violations()).isEmpty();
  }

  @Test
  void atTheLimitNewcomersWaitForAPlace() {
    zone.add(address("host", "192.0.2.50"));
    for (int i = 0; i < BrowsedInstances.MAX_INSTANCES; i++) {
      zone.add(ptr("p" + i), srv("p" + i, "0 0 631 host.a.test."));
    }
    browse();
    seconds(10);
    int subscriptions = origin.subscriptions();
    change(data -> data.add(printer("a")));
    assertThat(last().services()).hasSize(BrowsedInstances.MAX_INSTANCES);
    assertThat(last().removed()).isEmpty();
    assertThat(last().unresolved().values())
        .containsExactly("only 1000 of its 1001 instances are followed");
    assertThat(origin.subscriptions()).isEqualTo(subscriptions);
    change(data -> data.remove(ptr("p7")));
    assertThat(names(last().added())).containsExactly("a");
  }
}
