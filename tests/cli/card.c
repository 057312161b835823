// A Vulkan driver that is lavapipe underneath, but passes for a graphics card. A copy named KIND-BUS.so is a card
// of that kind (integrated or discrete) on that PCI bus.
//
//   CARD_MEGABYTES    the most memory that it grants
//   CARD_LOST_AFTER   the waits after which it is lost
//
// It reports on standard error when it is opened, and when it is closed, how long lavapipe's threads have run.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <glob.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define DRIVER_THREAD "llvmpipe"
#define MOST_EXTENSIONS 512
#define MOST_BLOCKS 4096

// The calls that are intercepted. `hooks` below has them in the same order.
enum { PROPERTIES, PROPERTIES_2, CARDS, EXTENSIONS, OPEN, CLOSE, ALLOCATE, FREE, WAIT, LOOK_UP, HOOKS };
static PFN_vkVoidFunction originals[HOOKS];
#define ORIGINAL(hook, name) ((PFN_##name)originals[hook])

static int is_integrated, bus;
static struct { VkDeviceMemory handle; VkDeviceSize bytes; } blocks[MOST_BLOCKS];

__attribute__((constructor)) static void read_own_name(void) {
    Dl_info library;
    dladdr(originals, &library);
    is_integrated = strstr(basename(library.dli_fname), "integrated") != NULL;
    bus = atoi(strrchr(library.dli_fname, '-') + 1);
}

static int exceeds(unsigned long long value, const char *variable) {
    const char *limit = getenv(variable);
    return limit && value > strtoull(limit, NULL, 10);
}

// Lavapipe does not name all its threads, but a new thread takes the name of the one that starts it.
static void swap_thread_name(char name[16]) {
    char old[16];
    pthread_getname_np(pthread_self(), old, sizeof old);
    pthread_setname_np(pthread_self(), name);
    strcpy(name, old);
}

static void properties(VkPhysicalDevice card, VkPhysicalDeviceProperties *result) {
    ORIGINAL(PROPERTIES, vkGetPhysicalDeviceProperties)(card, result);
    result->deviceType = is_integrated ? VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU : VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
    snprintf(result->deviceName, sizeof result->deviceName, "test card %d", bus);
}

static void properties_2(VkPhysicalDevice card, VkPhysicalDeviceProperties2 *result) {
    ORIGINAL(PROPERTIES_2, vkGetPhysicalDeviceProperties2)(card, result);
    properties(card, &result->properties);
    for (VkPhysicalDevicePCIBusInfoPropertiesEXT *link = result->pNext; link; link = link->pNext) {
        if (link->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PCI_BUS_INFO_PROPERTIES_EXT) {
            link->pciDomain = link->pciDevice = link->pciFunction = 0;
            link->pciBus = bus;
        }
    }
}

static VkResult cards(VkInstance instance, uint32_t *count, VkPhysicalDevice *result) {
    char name[16] = DRIVER_THREAD;
    swap_thread_name(name);
    VkResult status = ORIGINAL(CARDS, vkEnumeratePhysicalDevices)(instance, count, result);
    swap_thread_name(name);
    return status;
}

static VkResult extensions(VkPhysicalDevice card, const char *layer, uint32_t *count, VkExtensionProperties *result) {
    VkExtensionProperties all[MOST_EXTENSIONS] = {{VK_EXT_PCI_BUS_INFO_EXTENSION_NAME, VK_EXT_PCI_BUS_INFO_SPEC_VERSION}};
    uint32_t others = MOST_EXTENSIONS - 1;
    ORIGINAL(EXTENSIONS, vkEnumerateDeviceExtensionProperties)(card, layer, &others, all + 1);
    if (!result || *count > others) *count = others + 1;
    if (result) memcpy(result, all, *count * sizeof *all);
    return *count > others ? VK_SUCCESS : VK_INCOMPLETE;
}

static VkResult open_card(VkPhysicalDevice card, const VkDeviceCreateInfo *request, const VkAllocationCallbacks *callbacks, VkDevice *result) {
    const char *known[MOST_EXTENSIONS];
    uint32_t count = 0;
    for (uint32_t at = 0; at < request->enabledExtensionCount; at++) {
        known[count] = request->ppEnabledExtensionNames[at];
        count += strcmp(known[count], VK_EXT_PCI_BUS_INFO_EXTENSION_NAME) != 0;
    }
    VkDeviceCreateInfo plain = *request;
    plain.ppEnabledExtensionNames = known;
    plain.enabledExtensionCount = count;
    fprintf(stderr, "card %d opened\n", bus);
    char name[16] = DRIVER_THREAD;
    swap_thread_name(name);
    VkResult status = ORIGINAL(OPEN, vkCreateDevice)(card, &plain, callbacks, result);
    swap_thread_name(name);
    return status;
}

static void close_card(VkDevice device, const VkAllocationCallbacks *callbacks) {
    glob_t threads;
    double nanoseconds = 0;
    glob("/proc/self/task/*/", 0, NULL, &threads);
    for (size_t at = 0; at < threads.gl_pathc; at++) {
        char lines[2][64] = {"", ""};
        for (int which = 0; which < 2; which++) {
            char path[128];
            snprintf(path, sizeof path, "%s%s", threads.gl_pathv[at], which ? "schedstat" : "comm");
            FILE *file = fopen(path, "r");
            if (file && !fgets(lines[which], sizeof lines[which], file)) lines[which][0] = 0;
            if (file) fclose(file);
        }
        if (strstr(lines[0], DRIVER_THREAD) == lines[0]) nanoseconds += atof(lines[1]);
    }
    globfree(&threads);
    fprintf(stderr, "card %d closed after %f seconds\n", bus, nanoseconds / 1e9);
    ORIGINAL(CLOSE, vkDestroyDevice)(device, callbacks);
}

// wgpu allocates under a lock of its own.
static VkResult allocate(VkDevice device, const VkMemoryAllocateInfo *request, const VkAllocationCallbacks *callbacks, VkDeviceMemory *result) {
    VkDeviceSize total = request->allocationSize;
    int empty = 0;
    for (int at = 0; at < MOST_BLOCKS; at++) {
        total += blocks[at].bytes;
        if (!blocks[at].bytes) empty = at;
    }
    if (exceeds(total >> 20, "CARD_MEGABYTES")) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    VkResult status = ORIGINAL(ALLOCATE, vkAllocateMemory)(device, request, callbacks, result);
    blocks[empty].handle = *result;
    blocks[empty].bytes = status == VK_SUCCESS ? request->allocationSize : 0;
    return status;
}

static void release(VkDevice device, VkDeviceMemory handle, const VkAllocationCallbacks *callbacks) {
    for (int at = 0; at < MOST_BLOCKS; at++) {
        if (blocks[at].handle == handle) blocks[at].bytes = 0;
    }
    ORIGINAL(FREE, vkFreeMemory)(device, handle, callbacks);
}

static VkResult wait_for(VkDevice device, const VkSemaphoreWaitInfo *request, uint64_t timeout) {
    static atomic_ullong waits;
    VkResult status = ORIGINAL(WAIT, vkWaitSemaphores)(device, request, timeout);
    return exceeds(++waits, "CARD_LOST_AFTER") ? VK_ERROR_DEVICE_LOST : status;
}

static PFN_vkVoidFunction look_up(VkDevice device, const char *name);

static const struct { const char *name; void *function; } hooks[HOOKS] = {
    {"vkGetPhysicalDeviceProperties", properties}, {"vkGetPhysicalDeviceProperties2", properties_2},
    {"vkEnumeratePhysicalDevices", cards}, {"vkEnumerateDeviceExtensionProperties", extensions},
    {"vkCreateDevice", open_card}, {"vkDestroyDevice", close_card}, {"vkAllocateMemory", allocate},
    {"vkFreeMemory", release}, {"vkWaitSemaphores", wait_for}, {"vkGetDeviceProcAddr", look_up},
};

static PFN_vkVoidFunction intercepted(const char *name, PFN_vkVoidFunction original) {
    for (int hook = 0; original && hook < HOOKS; hook++) {
        size_t length = strlen(hooks[hook].name);
        if (!strncmp(name, hooks[hook].name, length) && (!name[length] || !strcmp(name + length, "KHR"))) {
            originals[hook] = original;
            return hooks[hook].function;
        }
    }
    return original;
}

static PFN_vkVoidFunction look_up(VkDevice device, const char *name) {
    return intercepted(name, ORIGINAL(LOOK_UP, vkGetDeviceProcAddr)(device, name));
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    PFN_vkGetInstanceProcAddr original = dlsym(dlopen("libvulkan_lvp.so", RTLD_LAZY), __func__);
    return intercepted(name, original(instance, name));
}

// From version 4 on, the loader would look up some calls another way.
VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    VkResult (*original)(uint32_t *) = dlsym(dlopen("libvulkan_lvp.so", RTLD_LAZY), __func__);
    *version = *version < 3 ? *version : 3;
    return original(version);
}
