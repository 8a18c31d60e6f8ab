<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
         xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 http://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>io.llqgateway</groupId>
    <artifactId>llq-gateway-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>llq-gateway-integration-tests</artifactId>
  <description>The packaged jar as a process, against real peers; benchmarks and fuzzers.</description>

  <properties>
    <kubernetes-model.version>7.9.0</kubernetes-model.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.llqgateway</groupId>
      <artifactId>llq-gateway</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>io.llqgateway</groupId>
      <artifactId>llq-gateway-common</artifactId>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>io.fabric8</groupId>
      <artifactId>kubernetes-model-apps</artifactId>
      <version>${kubernetes-model.version}</version>
      <scope>test</scope>
      <exclusions>
        <exclusion><groupId>com.fasterxml.jackson.*</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>io.fabric8</groupId>
      <artifactId>kubernetes-model-networking</artifactId>
      <version>${kubernetes-model.version}</version>
      <scope>test</scope>
      <exclusions>
        <exclusion><groupId>com.fasterxml.jackson.*</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>io.fabric8</groupId>
      <artifactId>kubernetes-model-policy</artifactId>
      <version>${kubernetes-model.version}</version>
      <scope>test</scope>
      <exclusions>
        <exclusion><groupId>com.fasterxml.jackson.*</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <configuration>
          <skipIfEmpty>true</skipIfEmpty>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-failsafe-plugin</artifactId>
        <configuration>
          <classesDirectory>${project.build.outputDirectory}</classesDirectory>
          <systemPropertyVariables>
            <project.root>${project.basedir}/..</project.root>
          </systemPropertyVariables>
        </configuration>
        <executions>
          <execution>
            <goals>
              <goal>integration-test</goal>
              <goal>verify</goal>
            </goals>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
